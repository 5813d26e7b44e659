"""A searched circuit keeps its registered outputs, synchronizers, attributes and start."""

from pathlib import Path

import pytest

import fsm2hdl
from fsm2hdl.search.rules import broken_rule, is_initial_at_zero, rules_of

from ..support import compiled, design_of
from .hardware import BOARD, SEARCH, build, icarus_prints, on_ice40, on_rtl

SYNCHRONIZED = """
inputs: {pin: 1, other: 1}
outputs: {z: {default: "second and other"}}
registers: {first: 1, second: 1}
states: {only: {set: {first: pin, second: first}}}
"""


def complaint(readable, rival):
    readable, rival = (compiled(design_of(text)) for text in (readable, rival))
    return broken_rule(rules_of(readable, "ice40"), readable, rival, "ice40")


@pytest.mark.slow
def test_a_registered_clock_output_does_not_glitch(command):
    build(command, "glitch_output", *SEARCH)
    assert on_rtl("glitch_output").startswith("PASS")
    assert on_ice40("glitch_output").startswith("PASS")


@pytest.mark.slow
def test_the_chip_wakes_in_its_initial_state(command):
    build(command, "optimized_power_on", *SEARCH)
    assert on_ice40("optimized_power_on").startswith("PASS")


@pytest.mark.parametrize("options", [(), SEARCH], ids=["plain", "searched"])
@pytest.mark.sampled(2)
def test_synchronizers_stay_with_their_attribute(options, command):
    command("build", BOARD / "synchronizer.v", *options)
    built = Path("build/synchronizer/synchronizer.v")
    assert built.read_text().count('ASYNC_REG = "TRUE"') == 4
    Path("tb.v").write_text(
        "module tb; reg clk = 0; synchronizer u(.clk(clk), .rst(1'b0), .a_async(1'b1), .b_async(1'b0));"
        'initial repeat (2) begin #1 clk = 1; #1 clk = 0; $display("%b%b", u.a1, u.b1); end endmodule'
    )
    assert icarus_prints("-s", "tb", "tb.v", built).split() == ["10", "10"]


@pytest.mark.parametrize("options", [(), SEARCH], ids=["plain", "searched"])
@pytest.mark.sampled(2)
def test_redundant_flip_flops_stay(options, command):
    build(command, "keep_lost", *options)
    assert Path("build/keep_lost/keep_lost_netlist.v").read_text().count("\n  SB_DFF") == 3


def test_the_rules_catch_a_decoded_output():
    registered = "inputs: {a: 1, b: 1}\noutputs: {z: {registered: true, default: a and b}}\nstates: {s: {}}"
    decoded = (
        "inputs: {a: 1, b: 1}\noutputs: {z: {default: p and q}}\nregisters: {p: 1, q: 1}\n"
        "states: {s: {set: {p: a, q: b}}}"
    )
    assert complaint(registered, registered) is None
    assert complaint(registered, decoded) == "logic drives z[0]"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("first: pin", "first: pin and other"),
        ("second: first", "second: first and other"),
        ("second and other", "second and first"),
    ],
)
def test_the_rules_catch_a_changed_synchronizer(old, new):
    assert complaint(SYNCHRONIZED, SYNCHRONIZED) is None
    assert "synchronizer of pin" in complaint(SYNCHRONIZED, SYNCHRONIZED.replace(old, new))


def test_the_rules_catch_a_lost_attribute():
    marked = SYNCHRONIZED.replace("{first: 1,", "{first: {width: 1, attributes: {keep: true}},")
    assert complaint(marked, SYNCHRONIZED) == "first has lost its form"


@pytest.mark.parametrize(("encoding", "is_zero"), [("binary", True), ("{a: 1, b: 2}", False)])
def test_the_rules_know_where_a_chip_wakes(encoding, is_zero):
    table = "inputs: {x: 1}\noutputs: {z: 1}\ntable: {a: [a/0, b/0], b: [a/0, b/1]}"
    assert is_initial_at_zero(compiled(design_of(f"{table}\nencoding: {encoding}"))) == is_zero


def test_a_cascade_keeps_the_delay_that_synchronizes_its_input():
    text = "inputs: {x: 1}\noutputs: {z: 1}\ncascade: [{delay: 2}, {detector: {pattern: 11}}]"
    assert "x_delayed <= {x_delayed[0], x};" in fsm2hdl.loads(text).compile().emit()


@pytest.mark.parametrize("attribute", ['syn_encoding = "safe"', 'fsm_safe_state = "reset_state"'])
def test_an_attribute_makes_a_machine_safe(attribute, command):
    source = (BOARD / "optimized_power_on.v").read_text()
    Path("safe.v").write_text(source.replace("reg [2:0] state", f"(* {attribute} *) reg [2:0] state"))
    assert "\nsafe:" in command("import", "safe.v", "-o", "-").stdout


def test_an_attribute_that_cannot_stay_is_named(command):
    Path("marked.v").write_text(
        (BOARD / "keep_lost.v").read_text().replace("wire voted", "(* keep *) wire voted")
    )
    assert "attribute keep of 'voted' is dropped" in command("import", "marked.v", "-o", "-").stderr
