"""Which circuits suit a design, the likely best first. Each is built only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

from ...automata.flatten import flatten
from ...automata.lookback import Lookback, look_back
from ...automata.minimize.result import Minimized
from ...automata.recognizers import recognizer_of
from ...model import limits
from ...model.chart import Chart
from ...model.design import DELAY_CIRCUITS, Design
from ...model.errors import DesignError, LimitError
from ...model.ports import widths
from ...model.streams import Delay
from ...model.widening import widened
from ..lower.design import Hardware, lower
from ..machines import SAFE_ENCODINGS
from ..names import Unique
from ..paths import banks_of
from ..plan import StreamPlan
from ..planning import Choices, estimated_cells, plan_design
from . import carries, delays, estimates, linear, prefix_tree, prefixes, stepped, window
from .detectors import Letters
from .frame import Frame
from .functions import Functions, functions_of
from .step import Step, for_one_step, step_of

# A block RAM pays from this many bits on, and from more where an SRL holds 32 bits in one LUT.
RAM_BITS, RAM_WORDS, RAM_WORDS_BESIDE_SRLS, SRL_BITS = 256, 16, 192, 32
MOST_SETS, MOST_MATCHES = 20_000, 4_096
# A map has an entry for each value of the state's bits. Below so many blocks, a chain is as quick as a tree.
TREE_BITS, FORCED_TREE_BITS, FEWEST_BLOCKS = 3, 5, 4
# A detector keeps its named states unless another circuit takes at most this share of their cells.
CLEAR_GAIN, FEWEST_CELLS = 0.8, 24
# A search measures a circuit unless its estimate is this many times the best one.
RIVAL_RATIO = 2
FORCED = ", as asked"
NEEDS = {
    "ring": f"a delay of at least {delays.FEWEST_WORDS} words, without `length` or narrow ports",
    "srl": f"a fixed delay of at least {delays.FEWEST_WORDS} words, without `length` or narrow ports",
    "window": "a machine that depends only on its last few inputs, and has no protection or power-on values",
    "prefixes": "a machine with listed states and no protection; with lanes, it must depend only on its "
    "last few inputs",
    "linear": "lanes, and a next state that is an XOR of state bits and input bits",
    "carry": "lanes, and one bit of state that no input inverts",
    "tree": f"lanes, and at most {1 << FORCED_TREE_BITS} states without protection",
    "unrolled": "lanes",
}


class Option(NamedTuple):
    """`build` takes the words that say `why`."""

    circuit: str
    build: Callable[[str], Hardware]
    why: str = ""
    is_worthwhile: bool = True
    is_rival: bool = True


def chosen_circuit(design: Design, choices: Choices) -> Hardware:
    wanted = choices.circuit
    for option in options_for(design, choices):
        if option.circuit == wanted:
            return option.build(FORCED)
        if option.is_worthwhile and wanted not in NEEDS:
            return option.build(option.why)
    raise DesignError(f"the circuit {wanted!r} needs {NEEDS[wanted]}", design.location)


def rival_circuits(design: Design, choices: Choices) -> list[Hardware]:
    """Those of this package that a search should measure. A delay has just the one that suits its target."""
    chosen = chosen_circuit(design, choices)
    if choices.circuit != "auto" or (isinstance(chosen.plan, StreamPlan) and chosen.plan.delay):
        return [chosen] if isinstance(chosen.plan, StreamPlan) else []
    circuits, known = [chosen], {"ordinary", *DELAY_CIRCUITS}
    if isinstance(chosen.plan, StreamPlan):
        known.add(chosen.plan.circuit)
    with suppress(LimitError):
        for option in options_for(design, choices):
            if option.is_rival and option.circuit not in known:
                circuits.append(option.build(", the best of those measured"))
    return [own for own in circuits if isinstance(own.plan, StreamPlan)]


def options_for(design: Design, choices: Choices) -> Iterator[Option]:
    if design.delay and choices.circuit in ("auto", *DELAY_CIRCUITS[:2]):
        yield from _delay_options(design, design.delay, choices.target)
    if isinstance(design.body, Delay):
        if choices.circuit not in NEEDS:
            raise limits.REGISTER_BITS.error(design.location)
        return
    machine = _Machine(design, choices)
    yield from machine.single_options() if design.lanes.is_plain else machine.wide_options()


def _delay_options(design: Design, delay: Delay, target: str) -> Iterator[Option]:
    # Its reference model then takes no longer for a step than that of a short delay.
    lanes, wide = design.lanes, widened(design.with_body(delay))
    words = delay.cycles // lanes.count
    bits = delay.cycles * sum(widths(delay.sources(design.inputs)))
    is_adjustable = bool(delay.follows and lanes.is_plain)
    if delay.follows and not is_adjustable:
        delay = Frame(wide).plain.delay or delay
        words = 0 if delay.follows else delay.cycles // lanes.count
    if words < delays.FEWEST_WORDS or design.error_outputs:
        return
    if lanes.length or (lanes.narrow and not lanes.is_plain):
        return
    is_needed = isinstance(design.body, Delay)
    has_srls = target == "xilinx" and not is_adjustable
    is_long = bits >= RAM_BITS and words >= (RAM_WORDS_BESIDE_SRLS if has_srls else RAM_WORDS)
    is_worthwhile = is_needed or (is_long and target != "generic")
    why = f", in place of {bits:,} flip-flops"
    yield Option("ring", lambda why: delays.ring(Frame(wide), delay, why), why, is_worthwhile)
    if not is_adjustable and not is_needed:
        why, is_worthwhile = ", which Xilinx packs into SRLs", has_srls and bits >= SRL_BITS
        yield Option("srl", lambda why: delays.shift_register(Frame(wide), delay, why), why, is_worthwhile)


class _Machine:
    """What is known of one step. Each analysis runs when an option first needs it."""

    def __init__(self, design: Design, choices: Choices) -> None:
        self.design, self.wanted = design, choices.circuit
        self.wide = widened(design)
        self.choices = choices if self.wanted in ("dfa", "nfa") else choices._replace(circuit="auto")
        self.plain = design if design.lanes.is_plain else for_one_step(Frame(self.wide).plain)
        owners: list[Design | Chart] = []
        for _, leaf in design.leaves():
            owners += [leaf, *leaf.charts]
        encodings = [choices.encoding or "auto", *(owner.encoding for owner in owners)]
        self.is_safe = any(owner.safety for owner in owners) or any(
            own in SAFE_ENCODINGS for own in encodings
        )
        self.has_free_codes = all(own == "auto" for own in encodings) and choices.minimize

    @cached_property
    def _can_lose_registers(self) -> bool:
        plain = self.plain
        is_marked = any(item.power_on is not None or item.attributes for item in plain.stored)
        has_pins = any(port.registered for port in plain.outputs) or plain.kept_parameters
        return not (self.is_safe or is_marked or has_pins) and bool(plain.inputs)

    @cached_property
    def lookback(self) -> Lookback | None:
        recognizer = recognizer_of(self.plain) if self._can_lose_registers else None
        return recognizer and look_back(recognizer, min(MOST_SETS, 64 + 4 * len(recognizer.names)))

    def _detector_options(self) -> list[tuple[float, Option]]:
        """Each with its estimate of cells, the smaller first."""
        lookback, wide = self.lookback, self.wide
        if lookback is None or (lookback.depths is None and self.design.lanes.count > 1):
            return []
        letters, frame = Letters(self.plain.inputs, lookback), Frame(wide)
        build = Option("prefixes", lambda why: prefixes.prefixes(Frame(wide), lookback, letters, why))
        found = [(estimates.prefix_cells(frame, lookback, letters), build)]
        is_shallow = lookback.depths is not None and lookback.depth <= window.DEEPEST
        if is_shallow and window.match_count(lookback) <= MOST_MATCHES:
            build = Option("window", lambda why: window.window(Frame(wide), lookback, letters, why))
            found.insert(0, (estimates.window_cells(frame, lookback, letters), build))
        found.sort(key=lambda entry: entry[0])
        return [(cells, own._replace(is_rival=cells <= RIVAL_RATIO * found[0][0])) for cells, own in found]

    def single_options(self) -> Iterator[Option]:
        design = self.design
        if self.wanted in NEEDS:
            yield from (option for _, option in self._detector_options())
            return
        plan = plan_design(design, self.choices)
        if self.wanted == "auto" and self.has_free_codes and design.is_detector:
            ordinary = estimated_cells(plan)
            for cells, option in self._detector_options() if ordinary >= FEWEST_CELLS else ():
                why = f"; an estimated {cells:.0f} cells, where the machine as it stands takes {ordinary:.0f}"
                build = partial(_with_counts, option.build, plan.minimized)
                is_rival = option.is_rival and cells <= RIVAL_RATIO * ordinary
                yield Option(option.circuit, build, why, cells <= CLEAR_GAIN * ordinary, is_rival)
        yield Option("ordinary", lambda why: lower(design, plan))

    def _ordinary(self, choices: Choices) -> Hardware:
        """A safe machine keeps an enable, through which a step can recover without taking a symbol."""
        plain, unique = self.plain, Unique()
        for name in (*plain.pin_names, *plain.parameters):
            unique.take(name)
        enable = unique.take("moves") if self.is_safe else None
        plain = plain._replace(clocking=plain.clocking._replace(enable=enable))
        return lower(plain, plan_design(plain, choices))

    @cached_property
    def ordinary(self) -> Hardware:
        return self._ordinary(self.choices)

    @cached_property
    def smallest(self) -> Hardware:
        """With the fewest bits of state."""
        found = [self.ordinary]
        if self.has_free_codes and not self.is_safe:
            found.append(self._ordinary(self.choices._replace(encoding="binary")))
        if self.has_free_codes and self._can_lose_registers and self.wanted != "nfa":
            with suppress(LimitError, MemoryError):
                flatten(self.plain, 4 << FORCED_TREE_BITS)
                found.append(self._ordinary(self.choices._replace(encoding="binary", circuit="dfa")))
        return min(found, key=_state_bits)

    def _functions(self, ordinary: Hardware) -> Functions | None:
        return functions_of(step_of(ordinary, Frame(self.wide).library))

    def _on_steps(
        self, ordinary: Hardware, make: Callable[[Frame, Step, str], Hardware]
    ) -> Callable[[str], Hardware]:
        def build(why: str) -> Hardware:
            frame = Frame(self.wide)
            return make(frame, step_of(ordinary, frame.library), why)

        return build

    def wide_options(self) -> Iterator[Option]:
        is_wide = self.design.lanes.count > 1
        functions = self._functions(self.ordinary)
        if functions and (matrix := linear.matrix_of(functions)):
            build = self._on_steps(self.ordinary, lambda f, step, why: linear.linear(f, step, matrix, why))
            yield Option("linear", build, ", since the next state is linear over GF(2)", is_wide)
        if self.wanted in NEEDS or (self.has_free_codes and self.wanted not in ("dfa", "nfa")):
            for _, option in self._detector_options():
                depth = self.lookback.depth if self.lookback else 0
                why = f", since the state depends only on the last {depth} symbols"
                yield option._replace(why=why, is_worthwhile=is_wide and depth > 0)
        bits = _state_bits(self.smallest)
        if bits == 1 and (small := self._functions(self.smallest)) and carries.is_carry(small):
            build = self._on_steps(
                self.smallest, lambda f, step, why: carries.carry_chain(f, step, small, why)
            )
            yield Option("carry", build, ", since the state is a carry", is_wide)
        if 0 < bits <= FORCED_TREE_BITS and not self.is_safe:
            is_long = self.design.lanes.count >= FEWEST_BLOCKS * prefix_tree.lanes_per_block(Frame(self.wide))
            why = f", since the state has only {bits} bits" if bits > 1 else ", since the state is one bit"
            build = self._on_steps(self.smallest, prefix_tree.prefix_tree)
            yield Option("tree", build, why, is_long and bits <= TREE_BITS, bits <= TREE_BITS)
        limits.UNROLLED_BITS.check(_state_bits(self.ordinary) * self.design.lanes.count, self.design.location)
        yield Option("unrolled", self._on_steps(self.ordinary, stepped.unrolled), "; nothing quicker suits")


def _with_counts(build: Callable[[str], Hardware], minimized: Minimized | None, why: str) -> Hardware:
    """A report still says how many states the machine has."""
    hardware = build(why)
    assert isinstance(hardware.plan, StreamPlan)
    return hardware._replace(plan=hardware.plan._replace(minimized=minimized))


def _state_bits(hardware: Hardware) -> int:
    return sum(bank.q.width for _, bank in banks_of(hardware.module))
