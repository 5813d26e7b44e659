"""Proof times beside synthesis, proofs of code from elsewhere, and mutation testing of the checkers.

python -m benchmarks.proofs [times] [plain] [netlists] [mutants]
"""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from random import Random
from statistics import median

from fsm2hdl.flow.synth import prove_netlist
from fsm2hdl.formats.load import load_file
from fsm2hdl.rtl.compile import compile_design
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.lower.design import Hardware
from fsm2hdl.rtl.planning import Choices
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.tools.process import run, scratch
from fsm2hdl.tools.workers import pool, run_all
from fsm2hdl.verify.proof.prove import prove_emitted
from fsm2hdl.verify.simulation.simulate import simulate
from fsm2hdl.verify.stimulus.tour import make_stimulus

from .common import Kiss, corpus, prove_text, run_sections, timed

MUTANTS = 1000
# The exhaustive check lists every state code with every input, so it takes machines up to this size.
MOST_INPUTS, MOST_STATES = 7, 27


def _machines() -> list[Path]:
    return sorted(corpus("lgsynth91").glob("*.kiss2"))


def _hardware(path: Path, encoding: str | None = None) -> tuple[Hardware, str]:
    hardware = compile_design(load_file(str(path)), Choices(encoding))
    return hardware, emit(hardware.module, "verilog")


def _time(path: Path) -> tuple[float, float]:
    hardware, text = _hardware(path)
    seconds, proof = timed(prove_emitted, hardware, text)
    assert proof.proven, path
    return seconds, timed(synthesize, text, hardware.module.name)[0]


def times() -> None:
    paths = [*_machines(), *corpus("../cases/machines").glob("*.yaml"), *Path("designs").glob("*.yaml")]
    with pool(None) as executor:
        proofs, syntheses = zip(*run_all(executor, _time, paths))
    ratio = median(proof / synthesis for proof, synthesis in zip(proofs, syntheses))
    print(
        f"{len(paths)} designs proven: median {median(proofs):.2f} s, longest {max(proofs):.1f} s; "
        f"median ratio to synthesis {ratio:.2f}"
    )


def _plain(path: Path) -> tuple[float, str]:
    text = Kiss.read(path.read_text()).verilog("plain")
    seconds, proof = timed(prove_text, _hardware(path)[0], text, "plain")
    return seconds, proof.status


def _netlist(path: Path) -> tuple[float, str]:
    hardware, text = _hardware(path)
    seconds, proof = timed(prove_netlist, hardware, synthesize(text, hardware.module.name))
    return seconds, proof.status


def _report(what: str, results: list[tuple[float, str]]) -> None:
    seconds = [result[0] for result in results]
    slowest = _machines()[seconds.index(max(seconds))].stem
    print(
        f"{what}: {dict(Counter(status for _, status in results))}; median {median(seconds):.1f} s, "
        f"longest {max(seconds):.1f} s ({slowest})"
    )


def plain() -> None:
    with pool(None) as executor:
        _report("plain case statements", run_all(executor, _plain, _machines()))


def netlists() -> None:
    with pool(None) as executor:
        _report("iCE40 netlists", run_all(executor, _netlist, _machines()))


def _mutate(text: str, random: Random) -> tuple[str, str]:
    """Changes one next state, output bit, guard or the reset value."""
    states = re.findall(r"localparam \[\d+:0\] (\w+)", text)
    kinds = {
        "next state": (
            r"(?<=state_d = )[A-Z]\w*",
            lambda old: random.choice([s for s in states if s != old]),
        ),
        "output bit": (r"(?<=y = )\d+'b[01]+", lambda old: _flipped(old, random)),
        "guard": (
            r"(?<=[(| &])!?x(\[\d+\])|(?<=== )\d+'b[01]+|&&|\|\|",
            lambda old: _changed_guard(old, random),
        ),
        "reset value": (
            r"(?<=state_q <= )[A-Z]\w*",
            lambda old: random.choice([s for s in states if s != old]),
        ),
    }
    while True:
        kind = random.choices(list(kinds), [6, 6, 6, 1])[0]
        if found := list(re.finditer(kinds[kind][0], text)):
            match = random.choice(found)
            return kind, text[: match.start()] + kinds[kind][1](match[0]) + text[match.end() :]


def _flipped(number: str, random: Random) -> str:
    at = random.randrange(number.index("b") + 1, len(number))
    return number[:at] + "10"[int(number[at])] + number[at + 1 :]


def _changed_guard(old: str, random: Random) -> str:
    if "'" in old:
        return _flipped(old, random)
    return {"&&": "||", "||": "&&"}.get(old) or random.choice(
        [old[1:] if old[0] == "!" else f"!{old}", "1'b1"]
    )


def _differs(machine: Kiss, name: str, text: str, width: int) -> bool:
    """Icarus lists the mutant's table, and a search walks it beside the KISS2 rows. No compiler code."""
    inputs, outputs = len(machine.rows[0][0]), len(machine.rows[0][3])
    bench = f"""module tb; reg clk = 0, rst = 1; reg [{inputs - 1}:0] x = 0; wire [{outputs - 1}:0] y;
        integer i; {name} dut(clk, rst, x, y);
        initial begin #1 clk = 1; #1 $display("%0d", dut.state_q); rst = 0;
          for (i = 0; i < {1 << width + inputs}; i = i + 1) begin
            clk = 0; {{dut.state_q, x}} = i; #1 $write("%b ", y); clk = 1; #1 $display("%0d", dut.state_q);
          end
        end endmodule"""
    with scratch({"tb.v": bench, "dut.v": text}) as folder:
        run(["iverilog", "tb.v", "dut.v"], folder).check("iverilog")
        start, *table = (line.split() for line in run(["vvp", "a.out"], folder).output.splitlines())
    pairs = [(machine.reset, int(start[0]))]
    for state, code in pairs:
        for cube, source, target, wanted in machine.rows:
            for x in range(1 << inputs) if source in (state, "*") else ():
                if all(c in ("-", bit) for c, bit in zip(cube, f"{x:0{inputs}b}")):
                    actual, following = table[code << inputs | x]
                    if any(w not in ("-", a) for w, a in zip(wanted, actual)):
                        return True
                    if target != "*" and (target, int(following)) not in pairs:
                        pairs.append((target, int(following)))
    return False


def _mutants_of(path: Path, count: int) -> Counter[tuple[str, bool, str, bool]]:
    (hardware, text), machine, random = (
        _hardware(path, "binary"),
        Kiss.read(path.read_text()),
        Random(path.stem),
    )
    stimulus, tally = make_stimulus(hardware.design), Counter[tuple[str, bool, str, bool]]()
    for _ in range(count):
        kind, mutant = _mutate(text, random)
        differs = _differs(machine, hardware.module.name, mutant, hardware.module.flip_flop_count)
        caught = simulate(hardware, stimulus, "icarus", text=mutant).mismatch is not None
        tally[kind, differs, prove_emitted(hardware, mutant).status, caught] += 1
    return tally


def mutants() -> None:
    sizes = {path: Kiss.read(path.read_text()) for path in _machines()}
    paths = [
        p
        for p, m in sizes.items()
        if len(m.rows[0][0]) <= MOST_INPUTS
        and len(m.states) <= MOST_STATES
        and _hardware(p)[0].module.flip_flops
    ]
    with pool(None) as executor:
        tally = sum(
            run_all(executor, _mutants_of, paths, [-(-MUTANTS // len(paths))] * len(paths)), Counter()
        )
    differing = sum(count for key, count in tally.items() if key[1])
    wrong = sum(
        count
        for (_, differs, status, _), count in tally.items()
        if status != ("refuted" if differs else "proven")
    )
    caught, alarms = (
        sum(count for key, count in tally.items() if key[3] and key[1] == differs)
        for differs in (True, False)
    )
    print(
        f"{tally.total()} mutants of {len(paths)} machines, {differing} of which differ; "
        f"the prover is wrong or undecided on {wrong}"
    )
    print(f"the testbench catches {caught} of those ({caught / differing:.1%}), and {alarms} of the others")
    print("missed:", {key[0]: count for key, count in tally.items() if key[1] and not key[3]})


if __name__ == "__main__":
    run_sections([times, plain, netlists, mutants])
