"""A wide circuit in Icarus, against the plain design stepped symbol by symbol."""

import json
import re
import zlib
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.model.errors import DesignError, LimitError
from fsm2hdl.model.reference import idle_inputs, model_of
from fsm2hdl.rtl.emit import emit
from fsm2hdl.verify.proof.checker import Effort
from fsm2hdl.verify.proof.prove import prove_emitted

from ..random_designs import random_design
from ..random_designs.bodies import BODIES
from ..random_designs.wrappings import with_lanes
from ..support import (
    CASES,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    example,
    need,
    run_in_icarus,
)

BITS = {"inputs": {"x": 1}, "outputs": {"z": 1}}
COUNTER = BITS | {"table": {"a": ["a/0", "b/0"], "b": ["c/0", "a/1"], "c": ["b/1", "c/0"]}}
COMPARATOR = {
    "inputs": {"a": 1, "b": 1},
    "outputs": {"z": 1},
    "table": {"not_less": ["not_less/0", "less/1", "not_less/0", "not_less/0"], "less": ["less/1"] * 4},
}
SHIFTING_TABLE = BITS | {
    "table": {f"s{n}": [f"s{2 * n % 4}/0", f"s{(2 * n + 1) % 4}/{n // 3}"] for n in range(4)}
}
CIRCUITS = {
    "linear": design_of(CASES / "streams" / "crc32_x8.yaml"),
    "carry": design_of(COMPARATOR | {"lanes": 8}),
    "tree": design_of(COUNTER | {"lanes": {"count": 19, "length": "n"}}),
    "unrolled": design_of(COUNTER | {"lanes": 3}),
    "window": design_of(BITS | {"lanes": 4, "circuit": "window", "detector": {"patterns": ["000", "111"]}}),
    "prefixes": design_of(SHIFTING_TABLE | {"lanes": 8, "circuit": "prefixes"}),
}


def symbol_by_symbol(design, random, cycles):
    """Rows of inputs for the wide circuit, and for each row the value and the mask of each output."""
    lanes, model = design.lanes, model_of(design)
    state, rows, expected, shown = model.initial, [], [], {}
    for _ in range(cycles):
        length = random.randint(0, lanes.count) if lanes.length else lanes.count
        row, wanted, shown = {lanes.length: length} if lanes.length else {}, shown, {}
        same = {port.name: random.choice(port.codes) for port in design.inputs}
        for lane in range(length):
            symbols = [
                same[port.name] if port.name in lanes.narrow else random.choice(port.codes)
                for port in design.inputs
            ]
            step = model.step(state, tuple(symbols))
            if (state := step.state) is None:
                return rows, expected
            later = model.step(state, idle_inputs(design))
            for port, symbol in zip(design.inputs, symbols):
                row[port.name] = row.get(port.name, 0) | symbol << lane * port.width * (
                    port.name not in lanes.narrow
                )
            for index, port in enumerate(design.outputs):
                source, words = (later, shown) if port.registered else (step, wanted)
                if lane < lanes.count_of(port):
                    value, care = words.get(port.name, (0, 0))
                    low = lane * port.width
                    words[port.name] = value | source.outputs[index] << low, care | source.cares[index] << low
        rows.append(row)
        expected.append(wanted)
    return rows, expected


def assert_agrees_in_icarus(source, random):
    source = {key: value for key, value in source.items() if key not in ("enable", "reset", "port_order")}
    # A register that ignores reset would take a step in the bench's reset, before the first symbol.
    design = design_of(json.dumps(source).replace('"reset": "ignored"', '"reset": false'))
    hardware = compiled(design)
    rows, expected = symbol_by_symbol(design, random, 40)
    text = emit(hardware.module, "verilog")
    actual = run_in_icarus([text], hardware.module.name, hardware.design, rows)
    assert len(actual) == len(rows)
    for got, wanted in zip(actual, expected):
        for name, (value, care) in wanted.items():
            # A word with some X in it prints as a letter; only a register without reset can cause that.
            if isinstance(got[name], int) or not design.unreset_registers:
                assert got[name] & care == value


@pytest.mark.parametrize("kind", BODIES)
@pytest.mark.parametrize("count", [2, 3, 8])
def test_each_kind_of_design_agrees_with_its_plain_form(kind, count):
    for has_length in (False, True):
        random = Random(f"{kind} {count} {has_length}")
        assert_agrees_in_icarus(
            with_lanes(random, BODIES[kind](random), count, has_length=has_length), random
        )


@pytest.mark.parametrize("seed", [seed for seed in range(100) if seed % 5 < 3])
@pytest.mark.sampled(8)
@pytest.mark.thinned(2)
def test_a_controller_agrees_with_its_plain_form(seed):
    random = Random(seed)
    source = with_lanes(random, random_design(seed), [2, 3, 8][seed % 3], has_length=seed % 2 == 1)
    assert_agrees_in_icarus(source, random)


@pytest.mark.parametrize("count", [1, 3, 4, 8])
def test_the_ethernet_crc_is_that_of_zlib(count):
    design, random = example("ethernet_crc"), Random(count)
    hardware = compiled(design._replace(lanes=design.lanes._replace(count=count)))
    pieces = [random.randbytes(random.randint(0, count)) for _ in range(40)]
    junk = random.randbytes(count)
    rows = [{"data": int.from_bytes((p + junk)[:count], "little"), "bytes": len(p)} for p in pieces]
    actual = run_in_icarus([emit(hardware.module, "verilog")], "ethernet_crc", hardware.design, rows)
    assert [row["crc"] for row in actual] == [zlib.crc32(b"".join(pieces[:n])) for n in range(40)]


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_the_circuit_follows_from_the_behaviour(circuit):
    hardware = compiled(CIRCUITS[circuit])
    assert hardware.plan.circuit == circuit
    assert_proven(hardware)
    assert_simulates(hardware)


def test_a_table_that_only_looks_back_needs_no_chain():
    assert compiled(design_of(SHIFTING_TABLE | {"lanes": 32})).plan.circuit in ("window", "prefixes")


@pytest.mark.slow
@pytest.mark.parametrize("circuit", CIRCUITS)
def test_each_circuit_in_each_language(circuit):
    need("ghdl")
    hardware = compiled(CIRCUITS[circuit])
    for language in ("sv", "vhdl", "amaranth"):
        assert_proven(hardware, language)
    assert_simulates(hardware, "icarus", "sv")
    assert_simulates(hardware, "ghdl")
    assert_lint_clean(hardware)


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_a_proof_refutes_two_lanes_that_are_swapped(circuit):
    hardware = compiled(CIRCUITS[circuit])
    name, width = hardware.design.inputs[0].name, hardware.design.inputs[0].width
    text = emit(hardware.module, "verilog").replace(f"[{width - 1}:0] {name},", f"[{width - 1}:0] given,", 1)
    swapped = f"wire [{width - 1}:0] {name} = {{given[{width - 1}:2], given[0], given[1]}};"
    text = text.replace("\n);\n", f"\n);\n{swapped}\n", 1)
    top, rest = text.split("endmodule", 1)
    top = top.replace(".x(", ".PORT(").replace(".a(", ".PORT(")
    top = re.sub(rf"\b{name}\b", "inner", top).replace("given", name).replace(".PORT(", f".{name}(")
    assert prove_emitted(hardware, f"{top}endmodule{rest}", effort=Effort(10, 4)).status == "refuted"


@pytest.mark.parametrize("encoding", ["binary", "hamming2", "hamming3"])
def test_a_safe_machine_recovers_in_one_cycle(encoding):
    keys = {"lanes": {"count": 3, "length": "n"}, "enable": "en", "safe": {"error": "upset"}}
    hardware = compiled(design_of(COUNTER | keys), encoding=encoding)
    assert prove_emitted(hardware, emit(hardware.module, "verilog")).upsets


def test_a_file_keeps_its_lanes_when_it_is_written_again():
    written = fsm2hdl.Fsm(example("ethernet_crc")).convert("yaml")
    assert design_of(written).lanes[:3] == (4, "bytes", {"crc"})


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ({"lanes": 257}, LimitError, "256 lanes"),
        ({"lanes": 64, "inputs": {"x": 1, "y": 65}}, LimitError, "all its lanes"),
        ({"lanes": {"count": 2, "length": "x"}}, DesignError, "names both"),
        ({"lanes": 2, "inputs": {"x": {"synchronize": 2}}}, DesignError, "synchronizer"),
        ({"circuit": "tree"}, DesignError, "needs lanes"),
        ({"lanes": 2, "circuit": "window"}, DesignError, "last few inputs"),
    ],
)
def test_what_no_circuit_can_honour_is_refused(keys, error, words):
    toggle = BITS | {"registers": {"r": 1}, "set": {"r": "r ^ x", "z": "r"}}
    with pytest.raises(error, match=words):
        compiled(design_of(toggle | keys))
