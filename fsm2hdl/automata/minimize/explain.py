"""The work of minimization, step by step as a course does it, as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import Any

from ...model.bits import set_bits
from ...model.chart import Chart
from ...model.design import Design
from ...model.expr import ACTIVE
from ...model.nfa import Nfa
from ...model.reference import NfaModel
from ...model.table import DenseRows
from ..budget import Budget
from ..flatten import Flat
from ..graph import NOWHERE, Graph, reachable, small_graph
from ..guards import Guards
from ..tabulate import tabulated
from .charts import Machine
from .compatibility import incompatible_states
from .partition import Incoming, first_partition, groups_of, rounds
from .result import Minimized

# Steps for more states than these are too long to read, and are left out with a note.
MOST_STATES = 512
MOST_PAIRED_STATES = 64
MOST_COMPATIBLES = 500


def explain(result: Minimized, *, keep_unreachable: bool) -> dict[str, Any]:
    if result.states_before > MOST_STATES:
        return {"omitted": f"the steps are shown for up to {MOST_STATES} states"}
    table = tabulated(result.source)
    if graph := table and small_graph(table):
        steps = _table_steps(graph, keep_unreachable)
    else:
        steps = _chart_steps(result.source, keep_unreachable)
    steps["classes"] = {}
    for number, chart in enumerate(result.design.charts):
        names = (_qualified(chart, name) for name in chart.leaf_names)
        steps["classes"].update(zip(names, result.members(number)))
    return steps


def _qualified(chart: Chart, name: str) -> str:
    return f"{chart.name}.{name}" if chart.name else name


def _table_steps(graph: Graph, keep_unreachable: bool) -> dict[str, Any]:
    names = graph.design.table.names
    reached = set(reachable(graph.edges, [graph.design.table.initial]))
    states = [state for state in range(len(names)) if keep_unreachable or state in reached]
    steps: dict[str, Any] = {"unreachable": [name for n, name in enumerate(names) if n not in reached]}
    if graph.is_complete_on(states):
        steps["partitions"] = _partitions([names[state] for state in states], *first_partition(graph, states))
    elif len(states) > MOST_PAIRED_STATES:
        steps["omitted"] = f"the merger table is shown for up to {MOST_PAIRED_STATES} states"
    else:
        steps |= _merger_steps(graph, states)
    return steps


def _chart_steps(design: Design, keep_unreachable: bool) -> dict[str, Any]:
    guards, steps = Guards(design), dict[str, Any](unreachable=[])
    for chart in design.charts:
        reached = set(Machine(design, chart, guards, False).states)
        lost = (state for index, state in enumerate(chart.states) if index not in reached)
        steps["unreachable"] += [_qualified(chart, state.name) for state in lost]
    if design.is_flat:
        machine = Machine(design, design.charts[0], guards, keep_unreachable)
        names = [machine.chart.states[index].name for index in machine.states]
        partitions = _partitions(names, machine.first_partition(), machine.incoming())
        steps["partitions"] = [blocks[1:] for blocks in partitions]  # The first holds only the root.
    return steps


def _partitions(names: Sequence[str], first: list[int], incoming: Incoming) -> list[list[list[str]]]:
    return [[[names[n] for n in group] for group in groups_of(blocks)] for blocks in rounds(first, incoming)]


def _merger_steps(graph: Graph, states: Sequence[int]) -> dict[str, Any]:
    names = graph.design.table.names
    apart = incompatible_states(graph, Budget())
    table = []
    for a, b in combinations(states, 2):
        meetings = [(x, y) for _, x, y in graph.overlaps(graph.edges[a], graph.edges[b])]
        clash = any(x.clashes(y) for x, y in meetings)
        targets = {(min(x.target, y.target), max(x.target, y.target)) for x, y in meetings}
        implied = sorted((s, t) for s, t in targets - {(a, b)} if s not in (NOWHERE, t) and not clash)
        table.append(
            {
                "pair": [names[a], names[b]],
                "outputs_clash": clash,
                "implied": [[names[s], names[t]] for s, t in implied],
                "compatible": not apart[a] >> b & 1,
            }
        )
    everyone = sum(1 << state for state in states)
    friends = [everyone & ~others & ~(1 << state) for state, others in enumerate(apart)]
    found = list(islice(_maximal_cliques(friends, 0, everyone, 0), MOST_COMPATIBLES + 1))
    cliques = sorted(list(set_bits(clique)) for clique in found[:MOST_COMPATIBLES])
    return {
        "merger_table": table,
        "compatible_pairs": [cell["pair"] for cell in table if cell["compatible"]],
        "compatibility_graph": [
            {"pair": cell["pair"], "implies": cell["implied"]} for cell in table if cell["compatible"]
        ],
        "maximal_compatibles": [[names[state] for state in clique] for clique in cliques],
    } | (
        {"omitted": f"only {MOST_COMPATIBLES} maximal compatibles are shown"}
        if len(found) > len(cliques)
        else {}
    )


def _maximal_cliques(friends: Sequence[int], chosen: int, candidates: int, done: int) -> Iterator[int]:
    """Bron and Kerbosch, with a pivot."""
    if not candidates | done:
        yield chosen
        return
    pivot = max(set_bits(candidates | done), key=lambda state: (friends[state] & candidates).bit_count())
    for state in set_bits(candidates & ~friends[pivot]):
        yield from _maximal_cliques(
            friends, chosen | 1 << state, candidates & friends[state], done & friends[state]
        )
        candidates, done = candidates & ~(1 << state), done | 1 << state


def explain_subsets(design: Design, flat: Flat) -> dict[str, Any]:
    """The epsilon closures of an NFA, and the set of its states behind each state of the DFA."""
    nfa, table = design.body, flat.design.table.states
    if (
        not isinstance(nfa, Nfa)
        or not isinstance(table, DenseRows)
        or max(len(table), len(nfa.names)) > MOST_STATES
    ):
        return {}
    model, width = NfaModel(design, "", nfa), len(table.letters)
    return {
        "epsilon_closures": {
            name: [nfa.names[member] for member in sorted(model.closure([state]))]
            for state, name in enumerate(nfa.names)
        },
        "subsets": [
            {
                "state": name,
                "members": [nfa.names[member] for member in set_bits(flat.origin(index)[ACTIVE])],
                "next": [
                    table.names[target] for target in table.targets[index * width : (index + 1) * width]
                ],
                "accept": bool(table.effects[index * width]),
            }
            for index, name in enumerate(table.names)
        ],
    }
