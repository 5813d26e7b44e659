"""The working that a course asks for, checked against brute force and automata-lib."""

import json
import re
from itertools import product
from random import Random

import pytest
from automata.fa.dfa import DFA
from automata.fa.nfa import NFA

import fsm2hdl
from fsm2hdl.flow.convert import explain_regex
from fsm2hdl.generators.detector import Rules, detector, window_detector
from fsm2hdl.model.design import Design
from fsm2hdl.model.examples import failed_examples
from fsm2hdl.model.ports import Port
from fsm2hdl.report.explanation import separation

from ..support import CASES, assert_simulates, compiled, design_of, outputs_of

BOOK = CASES / "textbook"


def words(longest, letters="01"):
    return ("".join(word) for size in range(longest + 1) for word in product(letters, repeat=size))


def random_dfa(random, size):
    names = [f"q{n}" for n in range(size)]
    table = {name: random.choices(names, k=2) for name in names}
    return {"inputs": {"x": 1}, "accept": random.sample(names, random.randint(1, size)), "table": table}


def test_the_shared_cases(command):
    def apart(*pair):
        facts = command("minimize", BOOK / "distinguish.yaml", "--distinguish", *pair, "--json").facts
        return facts["explanation"]["distinguishing"]["input"]

    assert (apart("A", "C"), apart("A", "D")) == (["1"], [])
    paused = command("check", BOOK / "enable_in_a_test.yaml")
    assert "1 of 1 tests pass" in paused.stdout
    assert "follows the inputs even while en is low" in paused.stderr
    rows = command("run", BOOK / "last_moore_output.yaml", "0111").stdout.splitlines()[2:-1]
    assert "".join(row[-1] for row in rows) == "00010"
    assert "syntax: textbook" in command("check", BOOK / "plus_as_union.yaml").stderr
    assert [fsm2hdl.load(BOOK / "plus_as_union.yaml").run(word).accepted for word in ("0110", "110")] == [
        True,
        False,
    ]
    reduced = command("minimize", BOOK / "reduced_moore_table.yaml", "--explain").stdout.partition(
        "Reduced table"
    )[2]
    assert re.search(r"state +0 +1 +2 +3 +z\n", reduced)
    assert "/" not in reduced
    assert all(fsm2hdl.load(BOOK / "two_symbols_one_move.yaml").run(word).accepted for word in "01")


@pytest.mark.parametrize("kind", ["acceptor", "moore", "mealy"])
def test_distinguishing_inputs_are_shortest(kind):
    random = Random(kind)
    for _ in range(40):
        source = random_dfa(random, 5)
        table, marked = source["table"], source["accept"]

        def outputs(state, word, table=table, marked=marked):
            path = [state]
            for symbol in word:
                path.append(table[path[-1]][int(symbol)])
            return [name in marked for name in path[kind == "mealy" :]]

        if kind != "acceptor":
            rows = {
                name: {"next": row, "output": int(name in marked)}
                if kind == "moore"
                else [f"{to}/{int(to in marked)}" for to in row]
                for name, row in table.items()
            }
            source = {"inputs": {"x": 1}, "outputs": {"z": 1}, "table": rows}
        first, second = random.sample(list(table), 2)
        found = separation(design_of(source), first, second)["input"]
        shortest = next((word for word in words(5) if outputs(first, word) != outputs(second, word)), None)
        assert (found is None) == (shortest is None)
        assert found is None or (
            len(found) == len(shortest) and outputs(first, found) != outputs(second, found)
        )


def test_every_equation_holds():
    random, checked = Random(1), set()
    for _ in range(25):
        source = random_dfa(random, random.randint(1, 4))
        moves = {name: dict(zip("01", row)) for name, row in source["table"].items()}

        def language(state, moves=moves, final=frozenset(source["accept"])):
            return NFA.from_dfa(
                DFA(
                    states=set(moves),
                    input_symbols={"0", "1"},
                    transitions=moves,
                    initial_state=state,
                    final_states=final,
                )
            )

        text, steps, _ = explain_regex(design_of(source), "textbook")
        for step in steps:
            total = NFA.from_dfa(DFA.empty_language({"0", "1"}))
            for term in step["terms"]:
                part = NFA.from_regex(
                    term["pattern"].replace("+", "|").replace("λ", "()"), input_symbols={"0", "1"}
                )
                total |= part + language(term["state"]) if term["state"] else part
            assert DFA.from_nfa(total) == DFA.from_nfa(language(step["state"])), step
            checked.add(step["rule"])
        fsm = fsm2hdl.from_dict(source)
        for written in (text, fsm.convert("regex", syntax="textbook")):
            assert fsm.implemented_by(fsm2hdl.loads(written))
        if steps and steps[0]["state"] == "q0":
            given = dict(step["text"].split(" = ") for step in steps if step["rule"] == "given")
            assert fsm.implemented_by(fsm2hdl.from_dict({"inputs": {"x": 1}, "equations": given}))
    assert checked == {"given", "arden", "substitute"}


@pytest.mark.parametrize(
    ("body", "pattern"),
    [
        ({"equations": {"A": "aA + b(a+b)B", "B": "λ + ab"}}, "a*b[ab](ab)?"),
        ({"equations": {"q1": "q1 a + q2 b + λ", "q2": "q1b"}, "accept": ["q2"]}, "(a|bb)*b"),
        (
            {"accept": ["r"], "table": {"p": [["p", "q"], ["p"]], "q": [[], "r", ["r"]], "r": ["-", []]}},
            "[ab]*ab?",
        ),
        ({"accept": ["q"], "nfa": {"p": {"abb": "q", "a..b": "p"}, "q": {"a, ba": "q"}}}, "[ab]*abb(a|ba)*"),
    ],
)
def test_other_ways_to_write_an_acceptor(body, pattern):
    fsm = fsm2hdl.from_dict({"inputs": {"x": ["a", "b"]}, **body})
    assert all(fsm.run(word).accepted == bool(re.fullmatch(pattern, word)) for word in words(6, "ab"))


def test_words_and_ranges_of_bytes():
    fsm = fsm2hdl.loads("inputs: {x: 8}\naccept: [q]\nnfa: {p: {GET: q}, q: {a..z: q}}")
    assert [fsm.run(word).accepted for word in ("GETit", "GE", "GET!")] == [True, False, False]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("equations: {A: A0 + λ}", "add 'accept'"),
        ("equations: {'1': 01 + λ}", "another name"),
        ("accept: [p]\nnfa: {p: {0: p, 1}}", "has no next state"),
        ("accept: [p]\nnfa: {p: {12: p}}", "not a symbol"),
        ("outputs: {z: 1}\ndetector: {pattern: 11, every: 2, offset: 2}", "less than 'every'"),
    ],
)
def test_mistakes_are_named(body, cause):
    with pytest.raises(fsm2hdl.DesignError, match=cause):
        design_of(f"inputs: {{x: 1}}\n{body}")


def test_subsets_are_shown_as_sets(command, tmp_path):
    (tmp_path / "n.yaml").write_text("inputs: {x: 1}\naccept: [q1]\nnfa: {q0: {0: q0, 1: [q0, q1]}, q1: {}}")
    (tmp_path / "r.yaml").write_text("inputs: {x: 1}\nregex: '1*0'")
    assert re.search(r"\n\{q0,q1\} +\{q0\} +\{q0,q1\} +1", command("minimize", "n.yaml", "--explain").stdout)
    assert "{q0,q1}" in command("draw", "n.yaml", "--minimized", "--format", "dot").stdout
    titles = re.findall(
        "^(The NFA|Epsilon closures|Subset construction)",
        command("minimize", "r.yaml", "--explain").stdout,
        re.M,
    )
    assert titles == ["The NFA", "Epsilon closures", "Subset construction"]


def test_the_compatibility_graph(command, tmp_path):
    table = {"A": ["B/0", "-"], "B": ["C/-", "A/1"], "C": ["C/-", "-"]}
    (tmp_path / "m.yaml").write_text(json.dumps({"inputs": {"x": 1}, "outputs": {"z": 1}, "table": table}))
    assert "AB -> BC\nAC -> BC\nBC\n" in command("minimize", "m.yaml", "--explain").stdout


def test_a_run_from_another_state_and_with_an_enable(command):
    run = fsm2hdl.load(BOOK / "last_moore_output.yaml").run("1", start="q1")
    assert (run.states, run.final_state, run.final_outputs) == (["q1"], "q2", {"y": 0})
    assert command("run", BOOK / "distinguish.yaml", "1", "--from", "C", "--json").facts["accept"]
    cycles = command("run", BOOK / "enable_in_a_test.yaml", "x=1101", "en=1101", "--json").facts["cycles"]
    assert [cycle["outputs"]["y"] for cycle in cycles] == list("0101")
    design = design_of(fsm2hdl.load(BOOK / "enable_in_a_test.yaml").convert("yaml"))
    assert design.examples[0].paused == {1}
    assert_simulates(compiled(design), "amaranth")


def test_equiv_names_a_delay_of_one_cycle(command, tmp_path):
    for name, keys in {
        "mealy": "pattern: 101",
        "moore": "pattern: 101, style: moore",
        "other": "pattern: 100",
    }.items():
        (tmp_path / f"{name}.yaml").write_text(f"inputs: {{x: 1}}\noutputs: {{z: 1}}\ndetector: {{{keys}}}")
    pairs = [("mealy", "moore"), ("moore", "mealy"), ("other", "moore")]
    found = [
        command("equiv", f"{a}.yaml", f"{b}.yaml", "--json", status=1).facts["one_cycle_late"]
        for a, b in pairs
    ]
    assert found == ["B", "A", None]


@pytest.mark.parametrize("make", [detector, window_detector])
def test_detectors_with_alternatives_wildcards_and_offsets(make):
    random, port = Random(3), Port("x", 1)
    for _ in range(60):
        patterns = [
            tuple(random.choices([0, 1, None], k=random.randint(1, 4))) for _ in range(random.randint(1, 3))
        ]
        every = random.randint(1, 3)
        rules = Rules(overlap=random.random() < 0.5, every=every, offset=random.randrange(every))
        word, expected, matches, fresh = random.choices([0, 1], k=60), [], 0, 0
        for end in range(1, 61):
            hit = any(
                end - len(p) >= fresh and all(a in (None, b) for a, b in zip(p, word[end - len(p) : end]))
                for p in patterns
            )
            expected.append((int(hit and matches % every == rules.offset),))
            matches, fresh = matches + hit, end if hit and not rules.overlap else fresh
        assert (
            outputs_of(Design("d", (port,), (Port("z", 1),), make(port, {"z": patterns}, rules)), word)
            == expected
        )


def test_the_keys_of_a_detector():
    def marks(width, keys, word):
        return (
            fsm2hdl.loads(f"inputs: {{x: {width}}}\noutputs: {{z: 1}}\ndetector: {keys}")
            .run(word)
            .outputs["z"]
        )

    assert marks(1, "{patterns: ['1-1', '00'], every: 2, offset: 0}", "1110010") == [0, 0, 1, 0, 0, 0, 0]
    assert marks(8, "{pattern: 'a.c', wildcard: .}", "abca-c") == [0, 0, 1, 0, 0, 1]
    assert marks(8, "{z: {patterns: [a-, b]}}", "aba-") == [0, 1, 0, 1]


@pytest.mark.parametrize(("output", "passes"), [("00001", True), ("00100", False)])
def test_a_test_with_a_low_enable_holds_the_state(output, passes):
    test = {"input": {"x": "1101", "en": "1001"}, "output": output}
    source = {"inputs": {"x": 1}, "outputs": {"y": 1}, "enable": "en", "tests": [test]}
    assert (
        not failed_examples(design_of(source | {"detector": {"pattern": "11", "style": "moore"}}))
    ) == passes
