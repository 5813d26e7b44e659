"""Stimulus: the file's tests, a tour of the transitions, a check of where each leads, then a random run.

An *arc* is a transition of the design as written, or staying in a state. The tour is greedy: from where
the reference model stands, it takes the shortest route to any arc not yet taken. Arcs that this search
misses go to a swarm of random runs, if the design is a controller, and then to a SAT solver and a model
checker, which give a path or prove that there is none.

Taking an arc shows its outputs but not its target. So each is taken again and followed by inputs that tell
the target from every other state, as in the Wp method (Fujiwara and others, IEEE TSE, 1991).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count
from random import Random
from typing import TYPE_CHECKING, NamedTuple

from ...lazy import lazy_import
from ...model import limits
from ...model.chart import Controller
from ...model.controller_model import ControllerModel
from ...model.deadline import seconds_left
from ...model.design import Design
from ...model.input_pipelines import InputPipelines
from ...model.nfa import Nfa
from ...model.reference import idle_inputs, model_of
from ...model.stepping import Arc, ModelState, Values
from ...model.streams import Delay, Unrolled
from ...model.widening import as_written
from ..cycles import LONG_WAIT, Cycle, Recorder
from . import streams
from .coverage import Coverage, charts_by_path, coverage_of, least_waits, possible_arcs
from .identification import Identifier
from .inputs import InputChooser, steers_by_data
from .routes import Move, Router

if TYPE_CHECKING:
    from . import paths, swarm
else:
    swarm = lazy_import(".swarm", __package__)
    paths = lazy_import(".paths", __package__)

# The tour may take this many cycles, or as many as the random run if that is longer.
TOUR_CYCLES = 120_000
# The model checker is asked for at most this many paths, and SAT starts from at most this many states.
CHECKER_CALLS, SAT_STARTS = 8, 6
# The random runs side by side: their first length, its growth while they find nothing, and their starts.
FIRST_RUN, RUN_GROWTH, SWARM_STARTS = 80, 4, 32
CONFIRMING_CYCLES, MOST_CONFIRMED_STATES = 6_000, 512
RANDOM_CYCLES = range(1_000, 20_000)
# The random run of a wide design, unless that would take more steps than this.
WIDE_CYCLES, MOST_WIDE_STEPS = 500, 8_000
CYCLES_PER_TRANSITION, CYCLES_PER_REGISTER = 12, 4
# In the random run: the fewest cycles between resets on average, and the share of cycles that are enabled.
SHORTEST_RUN, ENABLED_SHARE = 100, 0.85
# Tries for an input that stays inside the specification, with and without a reset to come back by.
TRIES, TRIES_WITHOUT_RESET = 4, 64
# While a detector has fewer patterns than this, each is played three times, so that matches can overlap.
FEW_PATTERNS = 100
# Cycles times outputs that playing a detector's patterns may take.
SAMPLE_WORK = 8_000_000
# Once the tour is over, a long wait is worth less: its greatest discount, what the random run may spend on
# such waits, and the chance in each cycle of one that the random run sits it out.
LATER_DISCOUNT, RANDOM_WAITING, WAITING_CHANCE = 100, 3_000, 0.25


class Stimulus(NamedTuple):
    cycles: Sequence[Cycle]
    coverage: Coverage
    seed: int


class _Start(NamedTuple):
    """A state, and a word that leads there from reset."""

    state: ModelState
    word: list[Move]


def make_stimulus(
    design: Design,
    *,
    seed: int = 0,
    cycles: int | None = None,
    patience: int = 0,
    model_check: bool = True,
    most_waited: int = 0,
) -> Stimulus:
    """`cycles` is the length of the random part, and `patience` lets the tour be longer.

    The tour's long waits may add up to `most_waited` cycles, if that is more than its own length.
    """
    limits.CYCLES.check(cycles or 0)
    if isinstance(design.body, Unrolled | Delay):
        return _stream_stimulus(design, seed, cycles, model_check)
    writer = _Writer(design, seed)
    writer.write(cycles, patience, model_check, most_waited)
    return writer.finish()


def _stream_stimulus(design: Design, seed: int, cycles: int | None, model_check: bool) -> Stimulus:
    body = design.body
    if isinstance(delay := as_written(design).body, Delay):
        recorder = streams.through_delay(design, delay, seed, cycles or 0)
        return Stimulus(recorder.cycles, Coverage((1, 1), (1, 1), [], [], []), seed)
    assert isinstance(body, Unrolled)
    steps = min(WIDE_CYCLES * body.lanes.count, MOST_WIDE_STEPS)
    if cycles:
        steps = min(cycles * body.lanes.count, limits.CYCLES.most)
    writer = _Writer(body.plain, seed)
    writer.write(steps, 0, model_check, 0)
    return writer.in_words(design, body)


def stimulus_of(design: Design, words: Iterable[Sequence[Values]]) -> Stimulus:
    """Each word from reset, and nothing else. For a wide design, the words are of single symbols."""
    if isinstance(design.body, Unrolled):
        writer = _Writer(design.body.plain, 0)
        writer.play(words)
        return writer.in_words(design, design.body)
    writer = _Writer(design, 0)
    writer.play(words)
    return writer.finish()


class _Writer:
    def __init__(self, design: Design, seed: int) -> None:
        self.design, self.seed = design, seed
        self.random = Random(seed)
        self.recorder = Recorder(design)
        self.model = self.recorder.model
        pipelines = InputPipelines(design)
        self._flushing_cycles = pipelines.flush(idle_inputs(design))
        if self._flushing_cycles and design.clocking.reset:
            self.model = model_of(design)  # The routes begin where a long reset ends.
            self.model.initial = pipelines.within(self.model.initial)
        self.chooser = InputChooser(design, self.model, self.random)
        self.possible = possible_arcs(design)
        self.can_reset = design.clocking.reset is not None
        self.router = Router(self.model, self.chooser, self.can_reset, len(self.possible))
        self.unreachable: set[Arc] = set()
        self.most_cycles = self.most_waited = TOUR_CYCLES
        self._waiting_cost = 0
        self._default_reason = "these words do not take it"
        self.reset()

    def write(self, cycles: int | None, patience: int, model_check: bool, most_waited: int) -> None:
        for example in self.design.examples:
            self.play([example.inputs], example.paused)
        self.play_samples()
        most_cycles = min(limits.CYCLES.most, max(TOUR_CYCLES, cycles or 0, patience))
        self.tour(most_cycles, max(most_cycles, most_waited))
        self.solve_for_the_rest(model_check)
        self.router.set_discount(min(LATER_DISCOUNT, self.router.discount))
        self.confirm_targets()
        if cycles is None:
            stored = sum(len(leaf.storage) for _, leaf in self.design.leaves() if leaf.is_flat)
            wanted = CYCLES_PER_TRANSITION * len(self.possible) + CYCLES_PER_REGISTER * stored
            cycles = min(RANDOM_CYCLES.stop, max(RANDOM_CYCLES.start, wanted))
        self.wander(cycles)

    def in_words(self, wide: Design, body: Unrolled) -> Stimulus:
        """What has been written, for the wide design. The coverage is what its own cycles take."""
        taken_alone = self.recorder.taken
        self.recorder = streams.in_words(wide, body, self.recorder.cycles, self.seed)

        def reason(arc: Arc) -> str:
            return "a narrow input cannot change within a cycle" if arc in taken_alone else self._reason(arc)

        coverage = coverage_of(self.design, self.possible, self.recorder.taken, self.unreachable, reason)
        return Stimulus(self.recorder.cycles, coverage, self.seed)

    @property
    def spent(self) -> int:
        """The cycles so far, with long waits at their discount."""
        return len(self.recorder.cycles) + self._waiting_cost

    def finish(self) -> Stimulus:
        coverage = coverage_of(
            self.design, self.possible, self.recorder.taken, self.unreachable, self._reason
        )
        return Stimulus(self.recorder.cycles, coverage, self.seed)

    @cached_property
    def _waits(self) -> dict[Arc, int]:
        return least_waits(self.design)

    def _least_wait(self, arc: Arc) -> int:
        return self._waits.get(arc, 0)

    def _reason(self, arc: Arc) -> str:
        if (wait := self._least_wait(arc)) >= self.most_waited:
            return f"it lies behind waits of {wait:,} cycles, and the tour has {self.most_waited:,}"
        return self._default_reason

    def solve_for_the_rest(self, model_check: bool) -> None:
        self._default_reason = f"the tour did not get there in its {self.most_cycles:,} cycles"
        if self.design.is_explicit or self.recorder.state is None and not self.can_reset:
            return
        if not seconds_left():
            return
        nfas = {path for path, leaf in self.design.leaves() if isinstance(leaf.body, Nfa)}
        wanted = {arc for arc in self.possible - self.recorder.taken if arc[0] not in nfas}
        wanted = {arc for arc in wanted if self._least_wait(arc) < self.most_waited}
        if not wanted:
            return
        finder = paths.PathFinder(self.design, self.model)
        self.unreachable = finder.impossible(wanted)
        wanted -= self.unreachable
        if steers_by_data(self.design) and self.can_reset:
            self._explore(wanted)
        starts = self._starts(wanted, SAT_STARTS)
        for number, (state, prefix) in enumerate(starts):
            while wanted and seconds_left() and (word := finder.nearby(state, wanted, len(starts) - number)):
                if not self._take([*prefix, *((inputs, 1) for inputs in word)], wanted):
                    break
                state = state if self.can_reset else self.recorder.state
        if not model_check:
            self._default_reason = "no short path was found, and the model checker was not run"
            return
        self._default_reason = "the model checker found neither a path nor a proof that there is none"
        for _ in range(CHECKER_CALLS):
            if not wanted or (self.recorder.state is None and not self.can_reset):
                return
            never, path = finder.anywhere(self.model.initial, wanted)
            if never:
                self.unreachable |= wanted
            elif path and not self.can_reset:
                self._default_reason = "without a reset, the tour cannot go back for it"
                _, path = finder.anywhere(self.recorder.state, wanted)
            if not path or not self._take(path, wanted):
                return

    def _explore(self, wanted: set[Arc]) -> None:
        """Runs the swarm from the frontier of the tour, and plays the words that took something new."""
        runner, length = swarm.Swarm(self.design, self.model, self.random, len(wanted)), FIRST_RUN
        while wanted and length <= runner.cycles_left and self.spent < self.most_cycles and seconds_left():
            starts = self._starts(wanted, SWARM_STARTS)
            finds = runner.run([start.state for start in starts], wanted, length)
            for find in finds:
                self._follow([None, *starts[find.start].word], wanted)
                for inputs in find.word:
                    if wanted.isdisjoint(find.arcs) or self.spent >= self.most_cycles:
                        break
                    self._follow([(inputs, 1)], wanted)
            length = FIRST_RUN if finds else length * RUN_GROWTH

    def _starts(self, wanted: set[Arc], most: int) -> list[_Start]:
        """Where a wanted arc may be near: reset, and the earliest visit to each place that one leaves."""
        if not self.can_reset:
            return [_Start(self.recorder.state, [])]
        sources, word = {arc[:2] for arc in wanted}, list[Move]()
        found: dict[tuple[tuple[str, int], ...], _Start] = {(): _Start(self.model.initial, [])}
        for cycle in self.recorder.cycles:
            if cycle.reset:
                word = []
                continue
            place = tuple(self.model.active(cycle.state)) if word and cycle.state is not None else ()
            if sources.intersection(place):
                is_better = len(word) < len(found[place].word) if place in found else len(found) < most
                if is_better:
                    found[place] = _Start(cycle.state, list(word))
            word.append((cycle.inputs, cycle.lasts))
        return list(found.values())

    def _take(self, word: Sequence[Move], wanted: set[Arc]) -> bool:
        """Plays a word from reset, and tours on from its end. False if that took nothing new."""
        before = len(wanted)
        if self._is_affordable(word):
            self._follow([None, *word], wanted)
            self.router.refill()
            self._take_nearest(wanted)
        return len(wanted) < before and (self.can_reset or self.recorder.state is not None)

    def _is_affordable(self, word: Sequence[Move]) -> bool:
        """A wait needs every cycle after all, if a register counts that the path does not depend on."""
        trial, cost = Recorder(self.design), 0
        trial.state = self.model.initial if self.can_reset else self.recorder.state
        for inputs, cycles in filter(None, word):
            for number, length in enumerate(trial.hold(inputs, cycles)):
                cost += self.router.cost_of(length)
                if cost >= self.most_cycles or (number > 2 * LONG_WAIT and cycles >= self.most_cycles):
                    self._default_reason = (
                        f"the way there takes more than the tour's {self.most_cycles:,} cycles"
                    )
                    return False
        return True

    def reset(self) -> None:
        if self.can_reset and self._flushing_cycles:
            for _ in range(self._flushing_cycles):
                self.recorder.apply(idle_inputs(self.design), reset=True)
        elif self.can_reset:
            enable = not self.design.clocking.enable or self.random.random() < 0.5
            self.recorder.apply(self.chooser.anything(), reset=True, enable=enable)

    def play(self, words: Iterable[Sequence[Values]], paused: frozenset[int] = frozenset()) -> None:
        if self.can_reset:
            for word in words:
                for cycle, inputs in enumerate(word):
                    self.recorder.apply(inputs, enable=cycle not in paused)
                self.recorder.apply(self.chooser.anything())
                self.reset()

    def play_samples(self) -> None:
        samples = self.design.body.samples if isinstance(self.design.body, Controller) else ()
        repeats = 3 if len(samples) < FEW_PATTERNS else 1
        codes = [code for word in samples for code in word * repeats]
        for code in codes[: SAMPLE_WORK // len(self.design.outputs)]:
            self.recorder.apply((code,))

    def tour(self, most_cycles: int, most_waited: int) -> None:
        self.most_cycles, self.most_waited = most_cycles, most_waited
        self.router.set_discount(most_waited // most_cycles)
        if isinstance(self.design.body, Nfa):
            self.play(self._nfa_words(self.design.body, most_cycles))
        self._take_nearest(self.possible - self.recorder.taken)

    def _nearest(self, wanted: set[Arc], end: int) -> list[Move] | None:
        return self.router.nearest(self.recorder.state, wanted, end - self.spent)

    def _take_nearest(self, wanted: set[Arc]) -> None:
        while wanted and (moves := self._nearest(wanted, self.most_cycles)):
            self._follow(moves, wanted)

    def confirm_targets(self) -> None:
        """A wrong next state can merge back unseen, so words that expose it follow each transition."""
        model, recorder = self.model, self.recorder
        if not self.design.is_flat or len(self.design.charts[0].leaves) > MOST_CONFIRMED_STATES:
            return
        assert isinstance(model, ControllerModel)
        identifier = Identifier(model, {arc[1] for arc in self.possible}, self.router.ways_from)
        self.router.refill()
        end, doubtful = self.spent + CONFIRMING_CYCLES, self.possible & recorder.taken
        for number in count():
            wanted, doubtful = doubtful, set()
            while wanted and (moves := self._nearest(wanted, end)):
                self._follow(moves, wanted)
                if recorder.state is not None and (word := identifier.word(recorder.state, number)):
                    doubtful.update(recorder.last_arcs)
                    for inputs in word:
                        if self.can_reset or model.step(recorder.state, inputs).state is not None:
                            recorder.apply(inputs)
            if not doubtful:
                return

    def _follow(self, moves: Iterable[Move], wanted: set[Arc]) -> None:
        for move in moves:
            if move is None:
                self.reset()
                continue
            for length in self.recorder.hold(*move):
                self._waiting_cost += self.router.cost_of(length) - 1
                wanted.difference_update(self.recorder.last_arcs)

    def _nfa_words(self, nfa: Nfa, most_cycles: int) -> Iterator[list[Values]]:
        """A word through each move not taken so far, the farthest first. Sets of states need no search."""
        came_by: dict[int, tuple[int, list[Values]]] = {nfa.initial: (nfa.initial, [])}
        order = [nfa.initial]
        for state in order:
            links: list[tuple[int, list[Values]]] = [(target, []) for target in nfa.epsilon[state]]
            links += [(target, [(ranges[0][0],)]) for ranges, target in nfa.moves[state]]
            for target, symbols in links:
                if target not in came_by:
                    came_by[target] = state, symbols
                    order.append(target)
        for state in reversed(order):
            for number, (ranges, _) in enumerate(nfa.moves[state]):
                if ("", state, number) not in self.recorder.taken and len(self.recorder.cycles) < most_cycles:
                    word: list[Values] = [(ranges[-1][1],)]
                    at = state
                    while at != nfa.initial:
                        at, symbols = came_by[at]
                        word += symbols
                    yield word[::-1]

    def wander(self, cycles: int) -> None:
        recorder, random = self.recorder, self.random
        tries = TRIES if self.can_reset else TRIES_WITHOUT_RESET
        reset_rate = 1 / max(SHORTEST_RUN, min(cycles // 4, 2 * len(self.possible)))
        waiting_left = RANDOM_WAITING * self.router.discount if self._has_long_waits else 0
        for number in range(cycles):
            if self.can_reset and (
                recorder.state is None or number == cycles // 2 or random.random() < reset_rate
            ):
                self.reset()
                continue
            if recorder.state is None:
                return
            for _ in range(tries):
                inputs = self.chooser.some_way(recorder.state)
                if self._never_leaves or self.model.step(recorder.state, inputs).state is not None:
                    break
            recorder.apply(inputs, enable=not self.design.clocking.enable or random.random() < ENABLED_SHARE)
            if waiting_left and random.random() < WAITING_CHANCE:
                waiting_left -= recorder.wait(inputs, waiting_left)

    @cached_property
    def _has_long_waits(self) -> bool:
        charts = charts_by_path(self.design).values()
        return any(chart.states[i].timer_limit >= LONG_WAIT for chart in charts for i in chart.timed_states)

    @cached_property
    def _never_leaves(self) -> bool:
        if steers_by_data(self.design):
            return self.can_reset
        charts = [chart for _, leaf in self.design.leaves() for chart in leaf.charts]
        if any(chart.tabular for chart in charts):
            return False
        return not any(move.is_open for chart in charts for state in chart.states for move in state.moves)
