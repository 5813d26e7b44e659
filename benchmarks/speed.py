"""Start-up and compile times, each as a ratio to something measured in the same run.

python -m benchmarks.speed [startup] [patterns] [regex] [verilator]
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from random import Random
from statistics import median

import fsm2hdl
from fsm2hdl.tools.process import scratch

from .common import FSM2HDL, corpus, run_measured, run_sections, timed

REPEATS = 15
DESIGNS = Path(__file__).parent.parent / "designs"
WIDE = """inputs: {addr: 32, data: 32}
outputs: {open: 1}
states:
  locked: {transitions: [{when: addr == 0x40000000 and data == 0xC0FFEE, to: a}, {when: data < 16, to: b}]}
  a: {transitions: [{when: data >= 256, to: unlocked}, {to: locked}]}
  b: {transitions: [{when: "data[31:8] == 0", to: locked}, {to: unlocked}]}
  unlocked: {outputs: {open: 1}, transitions: [{when: addr == data, to: locked}]}
"""


def startup() -> None:
    with scratch({"wide.yaml": WIDE}) as folder:
        designs = {
            "4 states": DESIGNS / "detect_1101.yaml",
            "16 states": DESIGNS / "jtag_tap.yaml",
            "scf": corpus("lgsynth91") / "scf.kiss2",
            "64 input bits": folder / "wide.yaml",
        }
        commands = {name: [*FSM2HDL, "build", "--no-verify", str(path)] for name, path in designs.items()}
        commands["import"] = [sys.executable, "-c", "import amaranth.hdl"]
        rounds = [
            {name: run_measured(command, folder).seconds for name, command in commands.items()}
            for _ in range(REPEATS)
        ]
    times = {name: median(row[name] for row in rounds) for name in commands}
    print(
        f"16 states: {times['16 states']:.3f} s, {times['16 states'] / times['import']:.2f} times `import "
        "amaranth.hdl`"
    )
    for name in ("scf", "64 input bits"):
        print(f"{name}: {times[name]:.3f} s, {times[name] / times['4 states']:.1f} times a 4-state build")


def patterns() -> None:
    random = Random(1)
    words = [[random.randrange(256) for _ in range(8)] for _ in range(1000)]
    union = "|".join("".join(f"\\x{byte:02x}" for byte in word) for word in words)
    files = {
        "detector": {
            "outputs": {f"m{n}": 1 for n in range(1000)},
            "detector": {"pattern": {f"m{n}": w for n, w in enumerate(words)}},
        },
        "regex": {"regex": f".*({union})"},
    }
    with scratch(
        {f"{name}.yaml": json.dumps({"inputs": {"x": 8}, **body}) for name, body in files.items()}
    ) as folder:
        for name in files:
            seconds = run_measured([*FSM2HDL, "build", "--no-verify", f"{name}.yaml"], folder).seconds
            flip_flops = json.loads((folder / "build" / name / "report.json").read_text())["flip_flops"]
            print(f"1,000 patterns as a {name}: {seconds:.1f} s, {flip_flops} flip-flops")
    with scratch({"huge.yaml": 'inputs: {x: 1}\nregex: "(0|1)*1(0|1){39}"'}) as folder:
        built = run_measured([*FSM2HDL, "build", "--json", "huge.yaml"], folder)
        refused = run_measured([*FSM2HDL, "convert", "--to", "dfa", "huge.yaml"], folder, status=2)
        print(
            f"2^40 states: built in {built.seconds:.1f} s, "
            f"{json.loads(built.output)['designs'][0]['flip_flops']} flip-flops"
        )
        print(f"2^40 states: DFA refused in {refused.seconds:.1f} s and {refused.megabytes} MB")


def regex() -> None:
    from automata.fa.dfa import DFA
    from automata.fa.nfa import NFA

    expressions = ["(0|1)*1" + "(0|1)" * n for n in (5, 9, 13)]
    expressions += [
        "(0|1(01*0)*1)*",
        "(00(10)*(0|11)|01|10*1(10)*(0|11))*",
        "(0|1)*0110100110010110(0|1)*",
        "((0|1)(0|1)(0|1))*1" + "(0|1)" * 12,
    ]
    totals = [0.0, 0.0]
    fsm2hdl.loads("inputs: {x: 1}\nregex: '0'").minimize()
    for text in expressions:
        ours, result = timed(lambda t: fsm2hdl.from_dict({"inputs": {"x": 1}, "regex": t}).minimize(), text)
        theirs, dfa = timed(lambda t: DFA.from_nfa(NFA.from_regex(t, input_symbols={"0", "1"})), text)
        assert result.states_after == len(dfa.to_complete().states)
        totals = [totals[0] + ours, totals[1] + theirs]
        print(f"{result.states_after:6} states: {ours:.3f} s, automata-lib {theirs:.3f} s")
    print(f"regex to minimal DFA: {totals[1] / totals[0]:.1f} times as fast as automata-lib")


def verilator() -> None:
    """Each rate is from the difference of a long and a short run, which leaves compilation out."""
    for name in ("uart_tx", "jtag_tap"):
        with scratch() as folder:
            runs = {
                (simulator, cycles): min(
                    run_measured(
                        [
                            *FSM2HDL,
                            "sim",
                            str(DESIGNS / f"{name}.yaml"),
                            "--simulator",
                            simulator,
                            "--cycles",
                            str(cycles),
                        ],
                        folder,
                    )
                    for _ in range(2)
                )
                for simulator, counts in (
                    ("amaranth", (1000, 51_000)),
                    ("verilator", (300_000, 10_300_000, 100_300_000)),
                )
                for cycles in counts
            }
        slow = 50_000 / (runs["amaranth", 51_000].seconds - runs["amaranth", 1000].seconds)
        fast = 10**8 / (runs["verilator", 100_300_000].seconds - runs["verilator", 300_000].seconds)
        memory = [runs["verilator", cycles].megabytes for cycles in (300_000, 10_300_000, 100_300_000)]
        print(f"{name}: {fast:,.0f} cycles/s in Verilator, {fast / slow:.0f} times Amaranth's {slow:,.0f}")
        print(
            f"{name}: 10 million cycles take {runs['verilator', 10_300_000].seconds:.1f} s in all; "
            f"MB at 0.3, 10 and 100 million: {memory}"
        )


if __name__ == "__main__":
    run_sections([startup, patterns, regex, verilator])
