"""Checks the properties that a design file states, on the design as it was written."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...model.design import Design, Property
from ...model.errors import DesignError
from ...model.reshape import pinned
from ..cycles import Cycle, Recorder
from .checker import PROVEN, REFUTED, UNDECIDED, Effort
from .observers import Observer
from .prove import parameter_values, replay
from .runs import Run, RunFinder

ASSUMED = "assumed"
# The claims about every run. They are checked over the whole range of each open parameter.
UNIVERSAL = ("always", "whenever")
# The search for an endless run that meets the assumptions gets this long. Failing that, a short run must do.
ASSUMPTION_SECONDS, ASSUMPTION_CYCLES = 5, 64
MOST_ROWS = 50_000


class Finding(NamedTuple):
    """`trace` shows how the property fails or, for `reachable`, how it is met."""

    property: Property
    status: str
    trace: Sequence[Cycle] = ()
    cycles: int = 0
    parameters: Mapping[str, tuple[int, int]] = {}
    warning: str = ""

    def holds(self) -> bool:
        return self.status in (PROVEN, ASSUMED)


def check_properties(design: Design, effort: Effort) -> list[Finding]:
    """Raises if no run can meet the assumptions, since every claim would then hold for no reason."""
    assumptions = [item for item in design.properties if item.kind == "assume"]
    has_dead_ends, warning = _check_assumptions(design, assumptions, effort) if assumptions else (False, "")
    findings = []
    for item in design.properties:
        if item.kind == "assume":
            findings.append(Finding(item, ASSUMED, warning=warning if item is assumptions[0] else ""))
        else:
            findings.append(check_property(design, item, effort, has_dead_ends))
    return findings


def _may_go_on(observer: Observer) -> int:
    """That a cycle meets the assumptions with inputs that the design allows."""
    aig, specification = observer.aig, observer.specification
    is_allowed = aig.and_(observer.assumed, specification.accepts_inputs)
    return int(aig.or_(is_allowed, aig.not_(specification.alive)))


def _check_assumptions(design: Design, assumptions: Sequence[Property], effort: Effort) -> tuple[bool, str]:
    """Whether a run that has met them so far can be stuck, and a warning if that is not known."""
    observer = Observer(design, ranges=False)
    aig, goes_on = observer.aig, _may_go_on(observer)
    finder = RunFinder(aig, [], [goes_on], effort)
    lasting = finder.can_keep(goes_on, min(ASSUMPTION_SECONDS, effort.seconds))
    if lasting is not None and aig.evaluate(aig, aig.initial, [lasting]) == [aig.true]:
        return lasting != aig.true, ""
    if lasting is None:
        for _ in range(ASSUMPTION_CYCLES):
            latch = aig.latch(0)
            aig.following[latch], goes_on = goes_on, aig.and_(latch, _may_go_on(observer))
        status = finder.find(aig.and_(goes_on, observer.has_assumed)).status
        if status == REFUTED:
            return (
                False,
                f"some run meets the assumptions for {ASSUMPTION_CYCLES} cycles, but maybe not for ever",
            )
        if status == UNDECIDED:
            return False, "no run was found that meets the assumptions, so the claims may be empty"
    what = "this assumption" if len(assumptions) == 1 else "all the assumptions together"
    raise DesignError(f"no run can meet {what}, so the properties would say nothing", assumptions[0].location)


def _outlasts_reset(design: Design) -> bool:
    """Whether a later reset can leave the design in another state than the first did."""
    return design.clocking.reset is not None and any(
        not r.starts_unknown for _, r in design.unreset_registers
    )


def check_property(design: Design, item: Property, effort: Effort, has_dead_ends: bool = False) -> Finding:
    """With `has_dead_ends`, a cycle counts only if the assumptions can still be met after it."""
    is_universal = item.kind in UNIVERSAL
    observer = Observer(design, ranges=is_universal, with_resets=is_universal and _outlasts_reset(design))
    aig, counts, is_running = observer.aig, observer.counts, observer.has_assumed
    if has_dead_ends:
        goes_on = _may_go_on(observer)
        lasting = RunFinder(aig, [], [goes_on], effort).can_keep(goes_on, effort.seconds) or aig.true
        counts = aig.and_(counts, *aig.evaluate(aig, aig.following, [lasting]))
        is_running = aig.and_(is_running, lasting)
    if item.kind == "always":
        goal = aig.not_(observer.truth(item.condition))
    elif item.kind == "whenever":
        goal = observer.is_overdue(item)
    else:
        goal = observer.surely(item.condition)
    goal = aig.and_(counts, goal)
    happens = aig.and_(counts, observer.truth(item.condition))
    finder = RunFinder(aig, observer.counters, [goal, happens, observer.specification.alive], effort)
    spans = {p.name: (p.least, p.most) if is_universal else (p.default,) * 2 for p in design.kept_parameters}
    if item.kind == "returns_to":
        if (hopeful := finder.can_reach(goal)) is None:
            return Finding(item, UNDECIDED, parameters=spans)
        goal = aig.all([observer.specification.alive, is_running, aig.not_(hopeful)])
    run = finder.find(goal, expects_none=item.kind != "reachable")
    status = run.status
    if item.kind == "reachable":
        status = {PROVEN: REFUTED, REFUTED: PROVEN}.get(status, status)
    spans |= {name: (n, n) for name, n in parameter_values(observer.specification, run.frames).items()}
    finding = Finding(item, status, _trace(observer, finder, run), run.cycles, spans)
    if run.frames and not finding.trace:
        return finding._replace(warning=f"its trace of {sum(run.lengths):,} cycles is too long to show")
    if (
        item.kind == "whenever"
        and status == PROVEN
        and finder.find(happens, expects_none=True).status == PROVEN
    ):
        return finding._replace(warning="its 'whenever' never happens, so it claims nothing")
    return finding


def _trace(observer: Observer, finder: RunFinder, run: Run) -> list[Cycle]:
    """The run in the reference model, which jumps over the same waits by its own reckoning."""
    design, specification = observer.design, observer.specification
    if max(run.lengths, default=1) == 1:
        return replay(design, specification, run.frames)
    recorder = Recorder(pinned(design, given=parameter_values(specification, run.frames)))
    recorder.state = recorder.model.initial
    rows = finder.values(run.frames, [[specification.pins.reset], *specification.pins.inputs])
    for (reset, *inputs), length in zip(rows, run.lengths):
        if reset:
            recorder.apply(tuple(inputs), reset=True)
            continue
        for _ in recorder.hold(tuple(inputs), length):
            if len(recorder.cycles) > MOST_ROWS:
                return []
    return recorder.cycles
