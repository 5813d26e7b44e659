"""Proofs, properties and comparisons, as JSON and as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..model.bits import mask
from ..model.design import Design
from ..model.errors import counted
from ..model.ports import Port, cube_text
from ..model.reference import idle_inputs, model_of
from ..verify.cycles import Cycle, driven_ports, expected_values, first_cycles, observed_ports, pin_values
from ..verify.proof.checker import REFUTED, UNDECIDED
from ..verify.proof.equivalence import Comparison, run_as
from ..verify.proof.properties import Finding
from ..verify.proof.prove import Proof, differing_outputs
from .tables import cycle_table, printable, shown, spelled, word_text

# A longer trace is printed as its start and its end.
SHOWN_CYCLES = 60


def _actual(design: Design, proof: Proof) -> list[dict[str, str]]:
    """The circuit's outputs in each cycle, with an x for each bit that is unknown."""

    def text(port: Port, value: int, unknown: int) -> str:
        if not unknown:
            return port.show(value)
        return (
            "x"
            if unknown == mask(port.width)
            else "0b" + cube_text(value, ~unknown, port.width).replace("-", "x")
        )

    ports = observed_ports(design)
    return [
        {port.name: text(port, value, unknown) for port, value, unknown in zip(ports, *row)}
        for row in zip(proof.actual, proof.unknown)
    ]


def _differences(design: Design, proof: Proof) -> list[dict[str, str]]:
    ports, last = observed_ports(design), _actual(design, proof)[-1]
    expected = shown(ports, *expected_values(design, proof.trace[-1]))
    names = (ports[index].name for index in differing_outputs(design, proof))
    return [{"output": name, "expected": expected[name], "actual": last[name]} for name in names]


def trace_rows(
    design: Design, trace: Sequence[Cycle], actual: Sequence[dict[str, str]] = ()
) -> list[dict[str, Any]]:
    model, driven, observed = model_of(design), driven_ports(design), observed_ports(design)
    return [
        {
            "cycle": first,
            **({"cycles": cycle.lasts} if cycle.lasts > 1 else {}),
            "state": model.label(cycle.state),
            "inputs": shown(driven, pin_values(design, cycle)),
            "expected" if actual else "outputs": shown(observed, *expected_values(design, cycle)),
            **({"actual": actual[number]} if actual else {}),
        }
        for number, (first, cycle) in enumerate(zip(first_cycles(trace), trace))
    ]


def _with_span(row: dict[str, Any]) -> dict[str, Any]:
    """A wait shows its first and its last cycle in one column."""
    if "cycles" not in row:
        return row
    shown_row = {key: value for key, value in row.items() if key != "cycles"}
    return shown_row | {"cycle": f"{row['cycle']}..{row['cycle'] + row['cycles'] - 1}"}


def _abridged(rows: Sequence[dict[str, Any]]) -> str:
    lines = cycle_table([_with_span(row) for row in rows]).split("\n")
    if len(rows) > SHOWN_CYCLES:
        lines[2 + SHOWN_CYCLES // 2 : -SHOWN_CYCLES // 2] = [
            f"... {len(rows) - SHOWN_CYCLES} more rows; --json has them all"
        ]
    return "\n".join(lines)


def _spans_json(spans: Mapping[str, tuple[int, int]]) -> dict[str, Any]:
    return (
        {"parameters": {name: {"min": low, "max": high} for name, (low, high) in spans.items()}}
        if spans
        else {}
    )


def _spans_text(spans: Mapping[str, tuple[int, int]]) -> str:
    texts = [
        f"{name} = {low}" if low == high else f"every {name} from {low} to {high}"
        for name, (low, high) in spans.items()
    ]
    return f", with {printable(' and '.join(texts))}" if texts else ""


def proof_json(design: Design, proof: Proof) -> dict[str, Any]:
    facts: dict[str, Any] = {"status": proof.status, "proven": proof.proven, "method": proof.method}
    facts |= _spans_json(proof.parameters)
    if proof.status == REFUTED:
        facts |= {
            "shortest": proof.shortest,
            "trace": trace_rows(design, proof.trace, _actual(design, proof)),
        }
        facts["differences"] = _differences(design, proof)
    if proof.reading:
        facts["reading"] = proof.reading
    if proof.from_power_on:
        facts["from_power_on"] = True
    if proof.upsets:
        facts["upsets"] = True
    return facts | ({} if proof.proven else {"cycles": proof.cycles})


def proof_text(design: Design, proof: Proof) -> str:
    if proof.proven:
        upsets = ", and safe against upsets" if proof.upsets else ""
        start = " from power-on" if proof.from_power_on else ""
        spans = _spans_text(proof.parameters)
        return f"proven by {proof.method}, for every input sequence{start}{spans}{upsets}"
    if proof.status == REFUTED:
        kind = "a shortest trace" if proof.shortest else "a trace, which may not be the shortest"
        reading = f", as {proof.reading} reads it" if proof.reading else ""
        reading += _spans_text(proof.parameters)
        wrong = "; ".join(
            "{output} is {actual}, expected {expected}".format(**d) for d in _differences(design, proof)
        )
        wrong = wrong or "the source gives a value to an output that the design leaves unspecified"
        return (
            f"refuted in cycle {len(proof.trace) - 1}{reading}: {printable(wrong)}; {kind}:\n"
            f"{_abridged(trace_rows(design, proof.trace, _actual(design, proof)))}"
        )
    return f"undecided after {proof.cycles} cycles: no difference that early, and no proof"


def finding_json(design: Design, finding: Finding) -> dict[str, Any]:
    item = finding.property
    return {
        **({"name": item.name} if item.name else {}),
        "kind": item.kind,
        "text": item.text,
        "status": finding.status,
        "trace": trace_rows(design, finding.trace),
        **_spans_json(finding.parameters),
        **({"warning": finding.warning} if finding.warning else {}),
    }


def finding_text(design: Design, finding: Finding) -> str:
    item = finding.property
    title = f"property {printable(item.name)}," if item.name else "property"
    head = f"{title} {item.kind}: {item.text}: {finding.status}{_spans_text(finding.parameters)}"
    if finding.status == UNDECIDED:
        return f"{head} after {finding.cycles} cycles"
    if not finding.trace:
        return head
    why = {
        "always": "it fails in the last cycle",
        "whenever": "its time is up in the last cycle",
        "reachable": "it holds in the last cycle",
        "returns_to": "no way back from the last state",
    }
    return f"{head}; {why[item.kind]}:\n{_abridged(trace_rows(design, finding.trace))}"


def comparison_json(first: Design, second: Design, comparison: Comparison) -> dict[str, Any]:
    verdict, word = comparison.verdict, list(comparison.word)
    facts: dict[str, Any] = {
        "verdict": verdict,
        "equivalent": verdict == "equivalent",
        "implements": verdict in ("equivalent", "implements"),
    }
    if verdict != "different":
        return facts | {"counterexample": None, "trace": []}
    runs = [run_as(first, design, word) for design in (first, second)]
    rows = [
        {
            "cycle": number,
            "inputs": shown(first.inputs, inputs),
            "A_state": a[0],
            "A_outputs": shown(first.outputs, a[1].outputs, a[1].cares),
            "B_state": b[0],
            "B_outputs": shown(first.outputs, b[1].outputs, b[1].cares),
        }
        for number, (inputs, a, b) in enumerate(zip(word, *runs))
    ]
    # Acceptors judge the word before the last cycle, whose own input plays no part.
    if first.is_acceptor and second.is_acceptor and word[-1] == idle_inputs(first):
        word.pop()
    return facts | {"counterexample": spelled(first.inputs, word), "trace": rows}


def comparison_text(facts: dict[str, Any]) -> str:
    if facts["verdict"] == "different":
        word, late = facts["counterexample"], facts["one_cycle_late"]
        delay = f"\n{late} gives the same outputs one cycle later, as a Moore form does" if late else ""
        return (
            f"not equivalent; a shortest counterexample has {counted(len(word), 'symbol')}: "
            f"{word_text(word)}\n"
            f"{_abridged(facts['trace'])}{delay}"
        )
    return {
        "equivalent": "equivalent",
        "implements": "B implements A: it gives every output that A specifies; the reverse is not shown",
        "undecided": "undecided: no difference was found, and no proof",
    }[facts["verdict"]]
