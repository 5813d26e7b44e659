"""Each kind of property against a search of every state, which shares nothing with the compiler."""

from collections import Counter
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.model.errors import DesignError

from ...support import ROOT

# Each condition, with its value over (x, y) now, one cycle ago and two cycles ago.
CONDITIONS = {
    "x": lambda now, a, b: now[0],
    "y == 3": lambda now, a, b: now[1] == 3,
    "y != 0": lambda now, a, b: now[1] != 0,
    "onehot(y)": lambda now, a, b: now[1] in (1, 2),
    "onehot0(y)": lambda now, a, b: now[1] != 3,
    "popcount(y) > x": lambda now, a, b: now[1].bit_count() > now[0],
    "past(x)": lambda now, a, b: a[0],
    "past(y, 2) < 2": lambda now, a, b: b[1] < 2,
    "rose(y[0])": lambda now, a, b: now[1] & 1 and not a[1] & 1,
    "fell(x)": lambda now, a, b: a[0] and not now[0],
    "stable(y)": lambda now, a, b: now[1] == a[1],
    "past(rose(x))": lambda now, a, b: a[0] and not b[0],
}
# None of these can trap a run, so every run that has met one so far can go on.
ASSUMPTIONS = {
    "1": lambda now, a, b: True,
    "past(x) implies not x": lambda now, a, b: not (a[0] and now[0]),
    "y == 3 implies x": lambda now, a, b: now[1] != 3 or now[0],
}


class Machine:
    """Each state has an output, a state to go to on x, and a wait with a state to go to then."""

    def __init__(self, random, waits):
        self.rows = [
            (random.randrange(4), random.choice([None, *range(4)]), random.choice(waits), random.randrange(4))
            for _ in range(4)
        ]

    def text(self, properties):
        lines = ["inputs: {x: 1}", "outputs: {y: 2}", f"properties: [{properties}]", "states:"]
        for number, (y, on_x, wait, later) in enumerate(self.rows):
            first = "" if on_x is None else f"{{when: x, to: s{on_x}}}, "
            lines.append(
                f"  s{number}: {{outputs: {{y: {y}}}, transitions: [{first}{{after: {wait}, to: s{later}}}]}}"
            )
        return "\n".join(lines)

    def steps(self, node, assumption):
        """The values that a cycle shows, and the next node."""
        state, age, before, earlier = node
        y, on_x, wait, later = self.rows[state]
        for x in (0, 1):
            following = (later, 0) if age + 1 >= wait else (state, age + 1)
            if x and on_x is not None:
                following = on_x, 0
            if assumption((x, y), before, earlier):
                yield ((x, y), before, earlier), (*following, (x, y), before)

    def graph(self, assumption):
        graph, pending = {}, [(0, 0, (0, 0), (0, 0))]
        for node in pending:
            if node not in graph:
                graph[node] = list(self.steps(node, assumption))
                pending += [following for _, following in graph[node]]
        return graph


def returns_to(graph, goal):
    sources = {node: [] for node in graph}
    for node, steps in graph.items():
        for _, following in steps:
            sources[following].append(node)
    pending = [node for node, steps in graph.items() if any(goal(*seen) for seen, _ in steps)]
    hopeful = set(pending)
    for node in pending:
        pending += set(sources[node]) - hopeful
        hopeful.update(sources[node])
    return len(hopeful) == len(graph)


def responds(graph, trigger, answer, excuse, within):
    """Follows every claim on its own, from each cycle that raises one."""

    def unanswered(steps):
        return {following for seen, following in steps if not answer(*seen) and not excuse(*seen)}

    waiting = unanswered(step for steps in graph.values() for step in steps if trigger(*step[0]))
    for _ in range(within):
        waiting = unanswered(step for node in waiting for step in graph[node])
    return not waiting


def claim_of(kind, random, graph, longest):
    a, b, c = (random.choice(list(CONDITIONS)) for _ in range(3))
    first, second, third = CONDITIONS[a], CONDITIONS[b], CONDITIONS[c]
    seen = [values for steps in graph.values() for values, _ in steps]
    if kind == "always":
        return f"always: '{a} implies {b}'", all(second(*s) for s in seen if first(*s))
    if kind == "reachable":
        return f"reachable: '{a} and {b}'", any(first(*s) and second(*s) for s in seen)
    if kind == "returns_to":
        return f"returns_to: '{a}'", returns_to(graph, first)
    # The least deadline that holds, or one less, so that a mistake of one cycle shows.
    if random.random() < 0.5:
        c, third = "0", lambda *seen: False
    least = next((n for n in longest if responds(graph, first, second, third, n)), 2)
    within = max(0, least - random.randrange(2))
    text = f"whenever: '{a}', then: '{b}', unless: '{c}', within: {within}"
    return text, responds(graph, first, second, third, within)


@pytest.mark.parametrize("kind", ["always", "reachable", "returns_to", "whenever"])
@pytest.mark.parametrize("waits", [(1, 2, 3), pytest.param((1, 70, 101), marks=pytest.mark.slow)])
@pytest.mark.thinned(3)
def test_both_verdicts_agree_with_brute_force(kind, waits):
    verdicts = Counter()
    deadlines = sorted({a + b + c for a in (0, *waits) for b in (0, *waits) for c in range(-1, 3)} - {-1})
    for seed in range(24):
        random = Random(seed)
        machine, assumed = Machine(random, waits), random.choice(list(ASSUMPTIONS))
        claim, holds = claim_of(kind, random, machine.graph(ASSUMPTIONS[assumed]), deadlines)
        text = machine.text(f"{{{claim}}}, {{assume: '{assumed}'}}")
        verdict, _ = fsm2hdl.loads(text).prove_properties()
        assert verdict.status == ("proven" if holds else "refuted"), text
        verdicts[holds] += 1
    assert min(verdicts[True], verdicts[False]) >= 3


COUNTER = "inputs: {x: 1}\noutputs: {n: {width: 3, hold: true}}\n"


def statuses(text):
    return [verdict.status for verdict in fsm2hdl.loads(text).prove_properties()]


@pytest.mark.parametrize("assumption", ["x and not x", "n < 5", "past(x)"])
def test_an_assumption_that_no_run_can_meet_is_an_error(assumption):
    with pytest.raises(DesignError, match="no run can meet"):
        statuses(COUNTER + f"set: {{n: n + 1}}\nproperties: [{{always: x}}, {{assume: {assumption}}}]")


def test_a_run_that_must_break_the_assumption_later_does_not_count():
    source = COUNTER + "transitions: [{when: x or n != 0, set: {n: n + 1}}]\n"
    assert statuses(source + "properties: [{always: n == 0}, {assume: n != 5}]") == ["proven", "assumed"]
    assert statuses(source + "properties: [{always: n == 0}]") == ["refuted"]


def test_an_assumption_does_not_weaken_the_proof_of_the_code(tmp_path):
    source = "name: m\ninputs: {x: 1}\noutputs: {z: {default: x}}\nproperties: [{assume: not x}]"
    (tmp_path / "m.v").write_text(
        "module m(input clk, input rst, input x, output z); assign z = 0; endmodule"
    )
    assert fsm2hdl.loads(source).compile().prove(tmp_path / "m.v").status == "refuted"


def test_a_whenever_that_never_happens_is_a_warning(command, tmp_path):
    claim = "{name: idle, whenever: n == 1, then: x, within: 0}"
    (tmp_path / "m.yaml").write_text(COUNTER + f"set: {{n: n + 2}}\nproperties: [{claim}]")
    result = command("prove", "m.yaml")
    assert "never happens" in result.stderr and "property idle, whenever" in result.stdout


def test_a_later_reset_counts_where_a_register_outlasts_it():
    source = """
        outputs: {seen: {hold: true, reset: false, initial: 0}}
        states: {first: {transitions: [{to: later, outputs: {seen: 1}}]}, later: {}}
        properties:
          - always: in(first) implies not seen
          - always: in(first) implies not past(seen)
          - {whenever: in(first), then: in(later), within: 1}
    """
    assert statuses(source) == ["refuted", "proven", "proven"]


def test_a_wait_is_one_row_of_a_trace():
    (verdict,) = fsm2hdl.load(ROOT / "tests/cases/language/reachable_behind_timer.yaml").prove_properties()
    assert verdict.status == "proven"
    rows = [(row["cycle"], row.get("cycles", 1), row["state"]) for row in verdict.trace]
    assert rows == [(0, 1_999_999, "power_up"), (1_999_999, 1, "power_up"), (2_000_000, 1, "finished")]


@pytest.mark.parametrize(("within", "status"), [("45 ms", "proven"), ("45 ms - 1", "refuted")])
def test_a_deadline_of_millions_of_cycles_is_exact(within, status):
    source = f"""
        clock: {{frequency: 50 MHz}}
        inputs: {{go: 1}}
        outputs: {{done: 1}}
        states:
          idle: {{transitions: [{{when: go, to: first}}]}}
          first: {{transitions: [{{after: 40 ms, to: second}}]}}
          second: {{transitions: [{{after: 5 ms, to: idle, outputs: {{done: 1}}}}]}}
        properties: [{{whenever: in(idle) and go, then: done, within: {within}}}]
    """
    assert statuses(source) == [status]
