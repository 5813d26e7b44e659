"""What a reviewer looks for in the emitted code, and that it is right at other values of its parameters."""

import re
import subprocess

import pytest
from amaranth.hdl import Shape, Signal

import fsm2hdl
from fsm2hdl.rtl.emit import emit
from fsm2hdl.tools.process import scratch

from ..support import ROOT, assert_proven, compiled, example, need

WITH_PARAMETERS = ["uart_rx", "i2c_master", "sdram_controller", "hd44780_init"]


def text_of(name, language="verilog"):
    return emit(compiled(example(name)).module, language)


def other_values(name):
    for parameter in example(name).kept_parameters:
        for value in (parameter.least, parameter.least + 7, parameter.most):
            yield parameter.name, value


@pytest.mark.parametrize("name", WITH_PARAMETERS)
def test_verilator_is_silent_at_three_values_of_each_parameter(name):
    need("verilator")
    with scratch({f"{name}.v": text_of(name)}) as folder:
        for parameter, value in other_values(name):
            command = ["verilator", "--lint-only", "-Wall", f"-G{parameter}={value}", f"{name}.v"]
            assert subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr == ""


@pytest.mark.slow
@pytest.mark.parametrize("language", ["verilog", "vhdl", "amaranth"])
@pytest.mark.parametrize("name", WITH_PARAMETERS)
@pytest.mark.thinned(4)
def test_the_very_text_is_proven_at_those_values(name, language):
    need("ghdl")
    for parameter, value in other_values(name):
        assert_proven(compiled(example(name, **{parameter: value})), language)


def test_a_timer_is_as_wide_as_its_longest_wait():
    text = text_of("uart_rx")
    assert "reg  [TIMER_BITS-1:0] timer_q;" in text and "mask" not in text
    assert "localparam integer HALF_BIT      = BIT_TIME / 2;" in text
    assert "self.HALF_BIT = self.BIT_TIME // 2" in text_of("uart_rx", "amaranth")


def test_each_guard_stands_once_with_what_it_does():
    text = text_of("uart_rx")
    assert text.count("count == 3'd7") == text.count("timer_q == BIT_TIME") == 1
    assert re.search(r"if \(bit_time_over\) begin\s+load_bits = 1'b1;", text)


def test_the_names_of_the_design_stay():
    assert re.search(r"T_RFC +=.*// 66 ns\n.* = T_RFC - 1;", text_of("sdram_controller"))
    assert "sum = a ^ b;" in text_of("serial_adder")


def test_a_port_with_symbols_is_an_enum_that_still_takes_numbers():
    component = fsm2hdl.load(ROOT / "designs" / "sdram_controller.yaml").compile().component()
    symbols = component.signature.members["command"].shape
    assert (symbols.NOP, Shape.cast(symbols).width) == (7, 3)
    assert type(component.command) is Signal
