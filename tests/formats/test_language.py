"""Arrays, tables, times, synchronizers and the short forms, against what plain Python makes of them."""

import re
from fractions import Fraction
from math import ceil
from pathlib import Path
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.automata.lint.rules import warnings
from fsm2hdl.formats.load import load_text
from fsm2hdl.formats.yaml.writer import write_yaml
from fsm2hdl.model.errors import DesignError
from fsm2hdl.model.examples import failed_examples
from fsm2hdl.model.reference import model_of
from fsm2hdl.model.reshape import pinned

from ..random_designs import random_design
from ..support import assert_proven, compiled, design_of, outputs_of

STACK = """
    inputs: {push: 1, pop: 1, d: 8}
    outputs: {top: {width: 8, default: "n != 0 ? pile[n - 1] : 0"}}
    registers: {pile: {width: 8, depth: 5, reset: false}, n: 3}
    transitions:
      - {when: push and n < len(pile), set: {"pile[n]": d, n: n + 1}}
      - {when: pop and n != 0, set: {n: n - 1}}
"""


def test_a_stack_is_a_list():
    random, pile, word, tops = Random(1), [], [], []
    for _ in range(500):
        push, pop, value = inputs = random.randrange(2), random.randrange(2), random.randrange(256)
        word.append(inputs)
        tops.append((pile[-1] if pile else 0,))
        if push and len(pile) < 5:
            pile.append(value)
        elif pop and pile:
            pile.pop()
    assert outputs_of(design_of(STACK), word) == tops


def test_a_word_outside_reads_as_0_and_takes_nothing():
    design = design_of("""
        inputs: {i: 3}
        outputs: {y: {width: 4, default: "a[i - 1]"}, all: {width: 12, default: "{a[2], a[1], a[0]}"}}
        registers: {a: {width: 4, depth: 3, initial: [1, 2, 3]}}
        set: {"a[i - 1][3:2]": 3}
    """)
    assert outputs_of(design, [0, 4, 7, 2, 2]) == [
        (0, 0x321),
        (0, 0x321),
        (0, 0x321),
        (2, 0x321),
        (14, 0x3E1),
    ]


def test_each_word_is_unknown_until_it_is_written():
    model = model_of(
        design_of("""
        inputs: {w: 1, i: 1}
        outputs: {y: {width: 2, default: "a[i]"}}
        registers: {a: {width: 2, depth: 2, reset: false}}
        transitions: [{when: w, set: {"a[i]": 3}}]
    """)
    )
    assert [step.cares for _, step in model.run([(1, 0), (0, 0), (0, 1)])] == [(0,), (3,), (0,)]


def test_tables_from_a_text_a_file_and_rows(tmp_path):
    (tmp_path / "sine.hex").write_text("// A quarter\n00 7f /* then */ ff\n@3 8_0\n")
    (tmp_path / "t.yaml").write_text("""
        clock: {frequency: 1 MHz}
        constants:
          WORD: {text: "Hé"}
          SINE: {width: 8, signed: true, file: sine.hex}
          STEPS: {fields: {byte: 8, wait: 13}, values: [{byte: 0x30, wait: 4.1 ms}, [1, 40 us]]}
        inputs: {i: 3}
        outputs:
          letter: {width: 8, default: "WORD[i]"}
          level: {width: 9, default: "SINE[i] + 128"}
          wait: {width: 13, default: "STEPS[i].wait + len(STEPS)"}
    """)
    design = design_of(tmp_path / "t.yaml")
    expected = [(72, 128, 4102), (0xC3, 255, 42), (0xA9, 127, 2), (0, 0, 2), (0, 128, 2)]
    assert outputs_of(design, range(5)) == expected
    assert str(tmp_path / "sine.hex") in design.sources
    assert (
        "3'd0: steps_row = {8'h30, 13'd4100};  // wait = 4.1 ms"
        in fsm2hdl.load(tmp_path / "t.yaml").compile().emit()
    )


@pytest.mark.parametrize(
    "time", ["1 ns", "37 ns", "66ns", "7.8125 us", "40 µs", "4.1 ms", "1.234567 ms", "3 s"]
)
def test_a_time_is_its_cycles_rounded_up_at_every_frequency(time):
    number, unit = re.fullmatch(r"([\d.]+) ?(\w+)", time).groups()
    seconds = Fraction(number) / {"s": 1, "ms": 10**3, "us": 10**6, "µs": 10**6, "ns": 10**9}[unit]
    body = f"clock: {{frequency: HZ}}\noutputs: {{n: {{width: 32, default: {time}}}}}\n"
    kept = design_of(body + "parameters: {HZ: {default: 1, min: 1, max: 1 GHz}}")
    for hertz in (1, 32_768, 33_333_333, 50_000_000, 999_999_999):
        wanted = [(ceil(seconds * hertz),)]
        assert outputs_of(design_of(body + f"parameters: {{HZ: {hertz}}}"), [()]) == wanted
        assert outputs_of(pinned(kept, given={"HZ": hertz}), [()]) == wanted


@pytest.mark.parametrize("body", ["set: {z: x}", "table: {s: [s/0, s/1]}", "cascade: [{delay: 0}]"])
def test_a_synchronizer_stands_before_any_body(body):
    design = design_of(f"inputs: {{x: {{synchronize: 3, initial: 1}}}}\noutputs: {{z: 1}}\n{body}")
    assert outputs_of(design, [0, 1, 0, 0, 0, 0]) == [(1,), (1,), (1,), (0,), (1,), (0,)]
    assert_proven(compiled(design))
    assert fsm2hdl.loads(write_yaml(design)).compile().emit().count('ASYNC_REG = "TRUE"') == 3


def test_new_words_take_no_name_from_a_signal():
    design = design_of("""
        inputs: {implies: 1, past: 1, len: 1, ms: 1, onehot: 1}
        outputs: {z: {default: "implies implies past and len and ms + onehot"}}
    """)
    assert outputs_of(design, [(1, 1, 1, 0, 1), (1, 0, 1, 1, 1), (0, 0, 0, 0, 0)]) == [(1,), (0,), (1,)]


def test_counting_ones():
    design = design_of("""
        inputs: {x: 5}
        outputs: {n: {width: 3, default: popcount(x)}, one: {default: onehot(x)}, few: {default: onehot0(x)}}
    """)
    counts = [x.bit_count() for x in range(32)]
    assert outputs_of(design, range(32)) == [(n, n == 1, n <= 1) for n in counts]


@pytest.mark.parametrize(
    ("test", "cycles"),
    [
        ('{input: {go: "0101", d: 12}, output: {y: [0, 12, 0, 12], on: 1}}', 4),
        ("{input: {go: 1, d: 0x0c}, output: {y: [12, 12, 12]}}", 3),
        ('{input: {go: 1, d: 200}, output: {y: 200, on: "1111"}}', 4),
        ('{input: {go: "11", d: 12}, output: {y: "12"}}', 2),  # As long as the others, so two cycles.
    ],
)
def test_one_value_holds_for_every_cycle(test, cycles):
    source = "inputs: {go: 1, d: 8}\noutputs: {y: {width: 8, default: 'go ? d : 0'}, on: {default: 1}}\n"
    design = design_of(f"{source}tests: [{test}]")
    assert (len(design.examples[0].inputs), failed_examples(design)) == (cycles, [])
    assert failed_examples(design_of(f"{source.replace('? d', '? d + 1')}tests: [{test}]"))


def test_a_frequency_on_the_command_line(command):
    Path("f.yaml").write_text(
        "clock: {frequency: F}\nparameters: {F: 1}\noutputs: {n: {width: 8, default: 2 us}}"
    )
    assert command("run", "f.yaml", "1", "--param", "F=12.5MHz", "--json").facts["cycles"][0]["outputs"] == {
        "n": "25"
    }


def test_a_wildcard_is_no_radix():
    design = design_of("inputs: {x: 1}\noutputs: {z: 1}\ndetector: {pattern: 0x1, wildcard: x}")
    assert outputs_of(design, [0, 1, 1, 1]) == [(0,), (0,), (1,), (0,)]


def test_a_table_that_nothing_reads_gets_a_warning():
    design = design_of("inputs: {x: 1}\noutputs: {z: 1}\nconstants: {T: {text: a}}\nset: {z: x}")
    assert [problem.message for problem in warnings(design)] == ["table 'T' has no effect"]


def test_a_final_state_needs_no_exit():
    source = "inputs: {x: 1}\noutputs: {z: 1}\nstates:\n  a: {transitions: [{when: x, to: b}]}\n  b: {%s}"
    assert "has no exit" in warnings(design_of(source % "outputs: {z: 1}"))[0].message
    assert warnings(design_of(source % "outputs: {z: 1}, final: true")) == []


@pytest.mark.parametrize("extra", ["", "registers: {n: 2}\nset: {n: n + x}\n"])
def test_descriptions_reach_every_language_and_the_diagram(extra, command):
    Path("d.yaml").write_text(
        f"inputs: {{x: 1}}\noutputs: {{z: 1}}\n{extra}states:\n"
        "  a: {description: At rest, transitions: [{when: x, to: b, description: A coin drops}]}\n"
        "  b: {outputs: {z: 1}, transitions: [{to: a}]}"
    )
    for language in ("verilog", "sv", "vhdl", "amaranth"):
        text = fsm2hdl.load("d.yaml").compile().emit(language)
        assert "Transition: A coin drops" in text and "state a: At rest" in text
    command("draw", "d.yaml", "-o", "d.svg")
    assert ">A coin drops<" in Path("d.svg").read_text()


@pytest.mark.parametrize("seed", [seed for seed in range(100) if seed % 5 < 3])
def test_a_written_design_reads_back_the_same(seed):
    design, random = design_of(random_design(seed)), Random(seed)
    again = load_text(write_yaml(design), "yaml", "again")
    word = [tuple(random.choice(port.codes) for port in design.inputs) for _ in range(60)]
    assert outputs_of(again, word) == outputs_of(design, word)
    assert [item.kind for item in again.properties] == [item.kind for item in design.properties]


PORTS = "inputs: {x: 2}\noutputs: {z: 1}\n"
ARRAY = PORTS + "registers: {a: {width: 2, depth: 4}}\n"
SLOW_PART = "{clock: {frequency: 1 MHz}, outputs: {t: {default: 1 us}}}"


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        (PORTS + "registers: {regs[4]: 8}\nset: {z: x}", "regs: {width: 8, depth: 4}"),
        (PORTS + "registers:\n  regs[4]: 8\nset: {z: 'regs[x]'}", "regs: {width: 8, depth: 4}"),
        (PORTS + "registers: {regs: 4x8}\nset: {z: x}", "regs: {width: 8, depth: 4}"),
        (PORTS + "parameters: {T: [1, 2]}\nset: {z: x}", "constants: {T: {width: 8, values"),
        (PORTS + "constants: {T: [1, 2]}\nset: {z: x}", "T: {width: 8, values"),
        (PORTS + "constants: {T: {width: 2, values: [4]}}\nset: {z: x}", "4 does not fit"),
        (PORTS + "constants: {T: {width: 2, file: none.hex}}\nset: {z: x}", "cannot find the file"),
        (PORTS + "constants: {T: {fields: {wait: 2}, values: [1]}}\nset: {z: 'T[x].wiat'}", "'wait'"),
        (PORTS + "constants: {T: {text: ab}}\nset: {'T[x]': 1}", "constant table"),
        ("outputs: {z: {width: 2, depth: 2}}\nset: {z: 1}", "under 'registers'"),
        (ARRAY + "set: {z: a}", r"as in a\[0\]"),
        (ARRAY + "set: {a: 0}", r'as in "a\[i\]"'),
        (ARRAY + "set: {z: 'a[4]'}", "from 0 to 3"),
        (PORTS + "registers: {a: {width: 2, depth: 4, initial: [1]}}\nset: {z: x}", "4 words"),
        (PORTS + "registers: {a: {width: 64, depth: 99999999}}\nset: {z: x}", "bits in an array"),
        (PORTS + "transitions: [{after: 10 ms}]", "clock: {frequency: 50 MHz}"),
        (PORTS + "frequency: 1 MHz\nset: {z: x}", "clock: {frequency: 50 MHz}"),
        (PORTS + "clock: {frequency: 0}\nset: {z: x}", "above 0"),
        (
            PORTS + f"clock: {{frequency: 2 MHz}}\nmachines: {{p: {{design: {SLOW_PART}}}}}",
            "another frequency",
        ),
        (PORTS + "transitions: [{when: x, to: b}]", "no 'states'"),
        (PORTS + "set: {z: past(x)}", "only in properties"),
        (PORTS + "set: {z: x}\nproperties: [{always: rose(x)}]", "one bit"),
        (PORTS + "set: {z: x}\nproperties: [{whenever: x, then: z}]", "within: 4"),
        ("inputs: {x: {synchronize: true}}\noutputs: {z: 1}\nset: {z: x}", "synchronize: 2"),
        ("inputs: {x: {initial: 1}}\noutputs: {z: 1}\nset: {z: x}", "only with 'synchronize'"),
    ],
)
def test_a_near_miss_shows_the_right_form(source, advice):
    with pytest.raises(DesignError, match=advice) as caught:
        design_of(source)
    assert caught.value.problems[0].location.line > 0
