"""Minimization, against brute force and automata-lib."""

from itertools import combinations, product
from random import Random

import pytest
from automata.fa.dfa import DFA

from fsm2hdl import VerificationError
from fsm2hdl.automata.budget import Budget
from fsm2hdl.automata.graph import graph_of
from fsm2hdl.automata.minimize import cover_sat
from fsm2hdl.automata.minimize.reduce import minimize
from fsm2hdl.automata.minimize.tables import check_cover
from fsm2hdl.flow.minimize import reduce_design
from fsm2hdl.model.table import DenseRows
from fsm2hdl.verify.proof.equivalence import compare

from ..randomized import random_table
from ..support import ROOT, assert_proven, case, compiled, design_of, example, outputs_of, shared


def brute_force_minimum(table):
    """Tries every family of state sets, smallest first, straight from the definition of a closed cover."""
    rows = {name: [cell.split("/") for cell in cells] for name, cells in table.items()}
    states = ["s0"]
    for state in states:
        states += {target for target, _ in rows[state]} - {"-", *states}
    implied = {}
    for size in range(1, len(states) + 1):
        for members in combinations(states, size):
            columns = list(zip(*(rows[state] for state in members)))
            if all(len({output for _, output in column} - {"-"}) <= 1 for column in columns):
                implied[frozenset(members)] = [{target for target, _ in column} - {"-"} for column in columns]
    for size in range(1, len(states) + 1):
        for family in combinations(implied, size):
            needs = [{"s0"}, *(need for members in family for need in implied[members])]
            if all(any(need <= members for members in family) for need in needs):
                return size
    raise AssertionError("the singletons are always a closed cover")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.sampled(3)
@pytest.mark.thinned(2)
def test_agrees_with_brute_force_on_incomplete_machines(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(cover_sat, "EAGER_LETTERS", 1)
    random, reduced = Random(seed), 0
    for _ in range(500):
        source = random_table(
            random, random.randint(3, 6), random.randint(2, 3), open_rate=random.choice([0.2, 0.35])
        )
        result = minimize(design_of(source))
        assert (result.states_after, result.exact) == (brute_force_minimum(source["table"]), True), source
        reduced += any(len(members) > 1 for members in result.classes(0))
    assert reduced > 200


def test_agrees_with_brute_force_on_trees():
    random = Random(7)
    for _ in range(150):
        table = {f"s{state}": ["-/-", "-/-"] for state in range(7)}
        for state in range(1, 7):
            parent, letter = random.choice(
                [(p, a) for p, a in product(range(state), (0, 1)) if table[f"s{p}"][a] == "-/-"]
            )
            table[f"s{parent}"][letter] = f"s{state}/{random.randrange(3)}"
        result = minimize(design_of({"inputs": {"x": 1}, "outputs": {"z": 2}, "table": table}))
        assert (result.states_after, result.exact) == (brute_force_minimum(table), True), table


def doubled_kiss(random, half):
    base = [(random.randrange(half), random.randrange(half), random.getrandbits(1)) for _ in range(half)]
    return [
        (a + half * random.getrandbits(1), b + half * random.getrandbits(1), out) for a, b, out in base * 2
    ]


@pytest.mark.parametrize("shape", ["small", "large", "chain", "long names"])
def test_complete_machines_agree_with_automata_lib(shape):
    random = Random(shape)
    rows = doubled_kiss(random, 40 if shape == "small" else 1500)
    if shape == "chain":
        rows = [((state + 1) % 3000, state, int(state % 1500 == 1499)) for state in range(3000)]
    prefix = "a_long_state_name_" if shape == "long names" else "s"
    lines = [
        f"{x} {prefix}{state} {prefix}{row[x]} {row[2]}" for state, row in enumerate(rows) for x in (0, 1)
    ]
    design = design_of("\n".join([".i 1", ".o 1", *lines, ".e"]), "kiss2")
    assert isinstance(design.table.states, DenseRows) == (shape != "small")
    dfa = DFA(
        states=set(range(len(rows))),
        input_symbols={"0", "1"},
        transitions={state: {"0": a, "1": b} for state, (a, b, _) in enumerate(rows)},
        initial_state=0,
        final_states={state for state, row in enumerate(rows) if row[2]},
    )
    result = minimize(design)
    assert result.states_after == len(dfa.minify().to_complete().states)
    word, state, expected = random.choices((0, 1), k=4000), 0, []
    for symbol in word:
        expected.append((rows[state][2],))
        state = rows[state][symbol]
    assert outputs_of(design, word) == outputs_of(result.design, word) == expected


def test_guards_are_compared_by_meaning():
    def states_left(guard):
        states = {
            "start": {"transitions": [{"when": "a == b", "to": "p"}, {"to": "q"}]},
            "p": {"transitions": [{"when": "a >= 256", "to": "start", "outputs": {"z": 1}}]},
            "q": {"transitions": [{"when": guard, "to": "q"}, {"to": "start", "outputs": {"z": 1}}]},
        }
        return minimize(
            design_of({"inputs": {"a": 32, "b": 32}, "outputs": {"z": 1}, "states": states})
        ).states_after

    assert (states_left("a[31:8] == 0"), states_left("a[30:8] == 0")) == (2, 3)


@pytest.mark.parametrize(
    ("other", "count"),
    [({}, 2), ({"after": 4}, 3), ({"set": {"r": "r + 2"}}, 3), ({"set": {"r": "r - 7"}}, 2)],
)
def test_control_states_merge_only_when_timers_and_registers_agree(other, count):
    wait = {"after": 3, "to": "start", "set": {"r": "r + 1"}}
    states = {
        "start": {"transitions": [{"when": "x", "to": "p"}, {"to": "q"}]},
        "p": {"transitions": [wait]},
        "q": {"transitions": [wait | other]},
    }
    design = design_of(
        {
            "inputs": {"x": 1},
            "outputs": {"z": {"width": 3, "default": "r"}},
            "registers": {"r": 3},
            "states": states,
        }
    )
    assert minimize(design).states_after == count
    assert_proven(compiled(design))


def test_a_moore_machine_stays_moore():
    random = Random(3)
    for _ in range(100):
        design = design_of(random_table(random, 7, open_rate=0.3, moore=True))
        result = minimize(design).design
        assert not any(t.assigns for state in result.table.states for t in state.transitions)
        assert compare(design, result).verdict != "different"


def test_dont_cares_that_remain_are_kept():
    source = {
        "inputs": {"x": [0, 1, 2]},
        "outputs": {"z": 1},
        "table": {"a": ["b/0", "-", "-"], "b": ["-", "a/1", "-"]},
    }
    graph = graph_of(minimize(design_of(source)).design)
    assert [edge[1:] for edge in graph.edges[0] if not edge.care] == [(-1, 0, 0)]


@pytest.mark.parametrize("budget", [{"effort": 0}, {"effort": 400}, {"seconds": 0}])
def test_a_spent_budget_still_gives_a_valid_machine(budget):
    design = design_of(random_table(Random(5), 70, 4, open_rate=0.5))
    result = minimize(design, budget=Budget(**budget))
    assert not result.exact
    assert 1 <= result.lower_bound < result.states_after <= 70
    assert compare(design, result.design).verdict != "different"


@pytest.mark.parametrize("path", shared("hard", "sparse_2.kiss2"))
def test_time_limit_on_the_command_line(path, command):
    facts = command("minimize", path, "--time-limit", 1, "-o", "small.kiss2", "--json").facts
    assert not facts["exact"]
    assert facts["lower_bound"] < facts["states_after"] <= facts["states_before"]
    command("equiv", path, "small.kiss2")


def test_the_check_of_a_result_can_fail():
    design = example("vending_machine")
    result, graph = minimize(design), graph_of(design)
    wrong = list(result.classes(0))
    wrong[1], wrong[2] = wrong[2], wrong[1]
    with pytest.raises(VerificationError):
        check_cover(graph, graph_of(result.design, graph.space), wrong)


def test_flattening_registers_gives_the_true_minimum():
    assert reduce_design(example("delay_2")).result.states_after == 4
    flat = reduce_design(example("debouncer"), flat=True).result
    assert (flat.states_after, flat.exact) == (8, True)


def test_explains_partitions(command):
    arguments = (
        "minimize",
        case("redundant_six"),
        "--keep-unreachable",
        "--explain",
        "--distinguish",
        "s2",
        "s6",
    )
    text = command(*arguments).stdout
    assert (
        "P1 = {s1} {s2 s5 s6} {s3 s4}\nP2 = {s1} {s2 s5} {s3 s4} {s6}\nP3 = {s1} {s2 s5} {s3 s4} {s6}\n\n"
        in text
    )
    steps = command(*arguments, "--json").facts["explanation"]
    assert (steps["unreachable"], steps["distinguishing"]["input"]) == (["s6"], ["0", "0"])


def test_explains_the_merger_table(command):
    text = command("minimize", case("incomplete_e"), "--explain").stdout
    assert "Compatible pairs\nAB AC AF BC CD CE CF DE EF\n" in text
    assert "{A B C} {A C F} {C D E} {C E F}" in text
    assert text.endswith("6 states -> 3 (the minimum)\n")


def test_explains_the_subset_construction(command):
    steps = command("minimize", case("nfa_epsilon"), "--explain", "--json").facts["explanation"]
    assert steps["epsilon_closures"]["B"] == ["B", "C", "D"]
    assert (len(steps["subsets"]), len(steps["classes"])) == (5, 3)


def test_equivalent_states_have_no_distinguishing_input(command):
    assert (
        "no input tells them apart"
        in command("minimize", ROOT / "designs/vending_machine.yaml", "--distinguish", "d", "nn").stdout
    )
