"""Regular languages, against `re` and automata-lib."""

import re
from random import Random

import pytest
from automata.fa.dfa import DFA
from automata.fa.nfa import NFA

import fsm2hdl
from fsm2hdl.flow.convert import convert_design
from fsm2hdl.flow.minimize import reduce_design
from fsm2hdl.rtl.plan import NfaPlan
from fsm2hdl.verify.proof.equivalence import compare

from ..randomized import random_nfa, random_regex, random_table
from ..support import (
    accepts,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    case,
    compiled,
    design_of,
    outputs_of,
    words,
)

ABC = {"inputs": {"x": list("abc")}}
WORDS = words(range(3), 4)


def matches(pattern, word):
    return re.fullmatch(pattern, "".join("abc"[code] for code in word)) is not None


def language(design):
    return [accepts(design, word) for word in WORDS]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sampled(2)
def test_regex_agrees_with_re_through_to_hardware(seed):
    random = Random(seed)
    for number in range(30):
        pattern = random_regex(random, 5)
        design = design_of(ABC | {"regex": pattern})
        dfa = design_of(convert_design(design, "dfa"))
        assert language(design) == language(dfa) == [matches(pattern, word) for word in WORDS], pattern
        again = design_of(convert_design(dfa, "regex"))
        assert compare(dfa, again).verdict == "equivalent", pattern
        for circuit in ("dfa", "nfa") if number % 3 == 0 else ():
            assert_simulates(compiled(design, circuit=circuit))
    assert_proven(compiled(design, circuit="nfa"))


def library_nfa(source):
    moves = {
        name: {key.replace("epsilon", ""): set(to) for key, to in row.items()}
        for name, row in source["nfa"].items()
    }
    return NFA(
        states=set(moves),
        input_symbols=set("ab"),
        transitions=moves,
        initial_state="q0",
        final_states=set(source["accept"]),
    )


@pytest.mark.parametrize("seed", range(2))
def test_nfa_and_queries_agree_with_automata_lib(seed):
    random = Random(seed)
    for number in range(60):
        source, other = (random_nfa(random, random.randint(1, 5)) for _ in range(2))
        design, ours = design_of(source), fsm2hdl.from_dict(source)
        theirs = DFA.from_nfa(library_nfa(source)).to_complete().minify()
        assert ours.minimize().states_after == len(theirs.to_complete().states)
        for word in words((0, 1), 4):
            assert accepts(design, word) == theirs.accepts_input("".join("ab"[code] for code in word))
        assert (ours.is_empty(), ours.is_finite()) == (theirs.isempty(), theirs.isfinite())
        assert ours.is_inside(fsm2hdl.from_dict(other)) == theirs.issubset(DFA.from_nfa(library_nfa(other)))
        assert compare(design, design_of(convert_design(design, "regex"))).verdict == "equivalent"
        if number % 10 == 0:
            hardware = compiled(design, circuit="nfa")
            assert_simulates(hardware, "icarus")
            assert_proven(hardware)
            assert_lint_clean(hardware)


OPERATIONS = {
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "xor": lambda a, b: a != b,
    "minus": lambda a, b: a and not b,
}


@pytest.mark.parametrize("op", OPERATIONS)
def test_products_complements_and_reversals(op):
    random = Random(op)
    for _ in range(8):
        a, b = random_regex(random, 4), random_regex(random, 4)
        design = design_of(
            ABC | {"product": {"op": op, "of": [{"complement": {"regex": a}}, {"reverse": {"regex": b}}]}}
        )
        expected = [OPERATIONS[op](not matches(a, word), matches(b, word[::-1])) for word in WORDS]
        assert language(design) == language(reduce_design(design).result.design) == expected
    for circuit in ("auto", "nfa"):
        assert_proven(compiled(design, circuit=circuit))
        assert_simulates(compiled(design, circuit=circuit), "ghdl")


def test_large_compositions_stay_structural():
    source = {
        "inputs": {"x": 8},
        "outputs": {"z": 8},
        "enable": "go",
        "cascade": [{"delay": 3}, {"delay": 4}],
    }
    hardware = compiled(design_of(source))
    assert hardware.plan.design.is_composition
    assert_proven(hardware)
    assert_lint_clean(hardware)
    del source["cascade"]
    assert compare(hardware.design, design_of(source | {"delay": 7})).verdict == "equivalent"
    assert len(compare(hardware.design, design_of(source | {"delay": 8})).word) == 8


def test_a_cascade_wires_ports_by_name_and_passes_on_dont_cares():
    split = {"outputs": {"p": 1, "q": 1}, "table": {"s": ["s/0 1", "s/- 0"]}}
    join = {"inputs": {"q": 1, "p": 1}, "states": {"s": {"outputs": {"z": "q and not p"}}}}
    source = {"inputs": {"x": 1}, "outputs": {"z": 1}, "cascade": [split, join]}
    run = fsm2hdl.from_dict(source).run("010")
    assert (run.outputs["z"], run.left_specification) == ([1, "-", "-"], 1)
    assert_proven(compiled(design_of(source), circuit="nfa"))


@pytest.mark.parametrize(
    "pattern", [r"\d+\.\d*", r"[^a-c\n]\w?\s", r"(?:\x41|é){2,}", r"^[]\-a]+$", r"\D\S\W"]
)
def test_byte_classes_agree_with_re(pattern):
    design, random = design_of({"inputs": {"x": 8}, "regex": pattern}), Random(1)
    pieces = [b"1", b".", b"a", b"d", b"\n", b" ", b"A", "é".encode(), b"]", b"-", b"_"]
    texts = [b"".join(random.choices(pieces, k=random.randint(1, 3))) for _ in range(1500)]
    expected = [re.fullmatch(pattern.encode(), text, re.DOTALL) is not None for text in texts]
    assert any(expected)
    assert [accepts(design, text) for text in texts] == expected
    assert compare(design, design_of(convert_design(design, "regex"))).verdict == "equivalent"


def test_textbook_syntax_and_named_symbols():
    textbook = design_of(ABC | {"regex": {"pattern": "(a + λ) b* ∪ ∅c + (ε+c)c", "syntax": "textbook"}})
    assert language(textbook) == [matches("a?b*|c?c", word) for word in WORDS]
    named = design_of({"inputs": {"x": ["coin", "push", "+"]}, "regex": r"(<coin>+<push>)*\+"})
    assert (accepts(named, [0, 0, 1, 2]), accepts(named, [1, 2])) == (True, False)
    assert compare(named, design_of(convert_design(named, "regex"))).verdict == "equivalent"


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        (r"(a)\1", "back-references"),
        ("a(?=b)", "look-ahead"),
        ("(?<!a)b", "look-behind"),
        (r"\bab", "word boundaries"),
        ("a^b", "anchors"),
        ("a*+", "possessive"),
        ("(?i)a", "flags"),
        ("a{3,2}", "wrong order"),
        ("*a", "nothing to repeat"),
        ("[b-a]", "not a range"),
    ],
)
def test_unsupported_features_are_named(pattern, name):
    with pytest.raises(fsm2hdl.DesignError, match=name):
        design_of({"inputs": {"x": 8}, "regex": pattern})


def test_an_exploding_dfa_becomes_an_nfa_circuit():
    design = design_of({"inputs": {"x": 1}, "regex": "(0|1)*1(0|1){39}"})
    hardware = compiled(design)
    assert isinstance(hardware.plan, NfaPlan)
    assert hardware.module.flip_flop_count <= 45
    assert_proven(hardware)
    with pytest.raises(fsm2hdl.LimitError, match="262,144 states"):
        convert_design(design, "dfa")
    assert compiled(design_of({"inputs": {"x": 1}, "regex": "(0|1(01*0)*1)*"})).plan.design.is_explicit


@pytest.mark.parametrize(
    "pair",
    [
        ("four_state_acceptor", "regex_of_four_states"),
        ("table_0101_at_3", "detect_0101_at_3"),
        ("delay_3", "delay_cascade"),
    ],
)
def test_known_equal_pairs(pair, command):
    assert command("equiv", *map(case, pair), "--json").facts["equivalent"]


def test_a_shortest_counterexample(command, tmp_path):
    for count in (30, 31):
        (tmp_path / f"{count}.yaml").write_text(f"inputs: {{x: 1}}\nregex: '1{{0,{count}}}'")
    facts = command("equiv", "30.yaml", "31.yaml", "--json", status=1).facts
    assert facts["counterexample"] == ["1"] * 31
    assert facts["trace"][-1]["A_outputs"] != facts["trace"][-1]["B_outputs"]


def test_implementing_goes_one_way():
    loose, tight = (
        fsm2hdl.from_dict({"inputs": {"x": 1}, "outputs": {"z": 1}, "table": {"a": ["a/0", cell]}})
        for cell in ("-", "a/1")
    )
    assert (loose.implemented_by(tight).status, tight.implemented_by(loose).status) == (
        "implements",
        "different",
    )


def test_symbols_in_another_order_are_not_the_same_port():
    first, second = (design_of({"inputs": {"x": list(order)}, "regex": "a"}) for order in ("ab", "ba"))
    with pytest.raises(fsm2hdl.DesignError, match="same order"):
        compare(first, second)


def test_mealy_moore_and_acceptor_conversions():
    random = Random(2)
    for _ in range(40):
        mealy = design_of(random_table(random, random.randint(1, 5)))
        moore, acceptor = (design_of(convert_design(mealy, form)) for form in ("moore", "acceptor"))
        assert not any(t.assigns for state in moore.table.states for t in state.transitions)
        word = random.choices((0, 1), k=30)
        assert outputs_of(moore, [*word, 0])[1:] == outputs_of(mealy, word)
        assert outputs_of(acceptor, [*word, 0]) == [(0,), *outputs_of(mealy, word)]
        assert compare(mealy, design_of(convert_design(moore, "mealy", early=True))).verdict == "equivalent"
        assert compare(moore, design_of(convert_design(moore, "mealy"))).verdict == "equivalent"


def test_mealy_four_splits_into_six():
    assert len(design_of(convert_design(design_of(case("mealy_four")), "moore")).table.states) == 6


def test_pumping_and_paths(command, tmp_path):
    fsm = fsm2hdl.from_dict(ABC | {"regex": "a(bc)*aa"})
    prefix, loop, suffix = fsm.pump("abcbcaa")
    assert (prefix + loop + suffix, bool(loop)) == (list("abcbcaa"), True)
    assert all(fsm.run(prefix + loop * copies + suffix).accepted for copies in range(4))
    with pytest.raises(fsm2hdl.DesignError, match="does not accept"):
        fsm.pump("ab")
    command("init", "blink", "--template", "timed")
    assert len(command("query", "blink.yaml", "--path", "idle", "dark", "--json").facts["path"]) == 3
    command("init", "table", "--template", "table")
    assert command("query", "table.yaml", "--path", "A", "E").stdout == "shortest input: 11\n"
    assert "no input" in command("query", "table.yaml", "--path", "E", "A", status=1).stdout
    command("init", "abb", "--template", "regex")
    facts = command(
        "query", "abb.yaml", "--empty", "--finite", "--inside", "abb.yaml", "--pump", "ababb", "--json"
    ).facts
    assert (facts["empty"], facts["shortest_word"], facts["finite"], facts["inside"]) == (
        False,
        list("abb"),
        False,
        True,
    )


def test_a_dfa_that_remembers_the_last_symbols_gives_a_short_regex():
    dfa = design_of(convert_design(design_of({"inputs": {"x": 1}, "regex": "(0|1)*1(0|1){7}"}), "dfa"))
    pattern = re.search("regex: (.*)", convert_design(dfa, "regex"))[1].strip("'\"")
    assert len(dfa.table.states) == 256 > len(pattern)
    for word in (f"{number:b}"[1:] for number in range(1, 2048)):
        assert bool(re.fullmatch(pattern, word)) == (word[-8:-7] == "1")
