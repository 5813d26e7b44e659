"""All that the compiled search works on, as one block of memory with a record for each concern.

A *signal* is a slot in the arrays below. Its *signature* is its value at each *point* of a sample, where a
point is a state with an input. A *root* is an output or a flip-flop's next value, and a *source* is an input
or a flip-flop. Truth tables have 64 rows whatever their number of fanins: a short one is repeated.

The classes only describe the layout, for `dtype_of` and for the type checker. None is ever instantiated.
"""

from functools import cache
from typing import Any, TypeAlias, get_type_hints

import numpy as np

MOST_SIGNALS, MOST_WORDS, MOST_FANINS = 8192, 129, 6
MOST_ROWS, MOST_TABLES, MOST_TERMS, MOST_TERM_BITS, MOST_CARES = 1024, 32, 8192, 1 << 17, 320
MOST_VARIABLES, MOST_CLAUSE_WORDS = 1 << 15, 1 << 21

# An array's items are plain numbers to compiled code, and numpy's scalars to Python.
Array: TypeAlias = Any
Words: TypeAlias = Array
Signature: TypeAlias = Array
Divisors: TypeAlias = Array


def array(kind: type, *shape: int) -> Array:
    return np.dtype((kind, shape))


def per_signal(kind: type = np.int64, *shape: int) -> Array:
    return array(kind, MOST_SIGNALS, *shape)


def few() -> Array:
    """Room for the fanins of a LUT or two."""
    return array(np.int64, 16)


class Circuit:
    """What an edit changes. `order` lists the `length` live signals, each after its fanins."""

    length: int
    energy: float
    table: Array = per_signal()
    fanins: Array = per_signal(np.uint16, 8)
    order: Array = per_signal(np.uint16)
    size: Array = per_signal(np.int8)
    live: Array = per_signal(np.int8)


class Solver:
    """See solver.py. Variables form a queue by `older` and `newer`, and `marks` starts each level's trail."""

    variables: int
    used: int
    assigned: int
    propagated: int
    level: int
    newest: int
    cursor: int
    clock: int
    is_broken: int
    stamp: Array = array(np.int64, MOST_VARIABLES)
    depth: Array = array(np.int32, MOST_VARIABLES)
    reason: Array = array(np.int32, MOST_VARIABLES)
    older: Array = array(np.int32, MOST_VARIABLES)
    newer: Array = array(np.int32, MOST_VARIABLES)
    trail: Array = array(np.int32, MOST_VARIABLES)
    marks: Array = array(np.int32, MOST_VARIABLES)
    clause: Array = array(np.int32, MOST_VARIABLES)
    met: Array = array(np.int32, MOST_VARIABLES)
    watch: Array = array(np.int32, 2 * MOST_VARIABLES)
    store: Array = array(np.int32, MOST_CLAUSE_WORDS)
    value: Array = array(np.int8, 2 * MOST_VARIABLES)
    phase: Array = array(np.int8, MOST_VARIABLES)
    seen: Array = array(np.int8, MOST_VARIABLES)


class Settings:
    """The target and the schedule. The search only reads these."""

    lut_inputs: int
    shares_cells: int  # Whether a LUT and its flip-flop count as one.
    reset: int  # The signal of a synchronous reset, or 0.
    reset_level: int
    resets_anywhere: int  # Whether the cycle of a reset matters in states outside the facts.
    pin_tables: Array = array(np.int64, 2)  # A flip-flop's next value, if it clears to 0 and to 1.
    flop_cost: float
    lone_cost: float  # Of a flip-flop without a LUT of its own.
    speed_weight: float
    temperature: float


class Signals:
    """What stays the same while a signal lives."""

    fixed: int  # The slots below hold the constants, the inputs and the care sets.
    count: int  # No slot from here on is in use.
    root_count: int
    roots: Array = per_signal()
    kind: Array = per_signal()
    chain: Array = per_signal()  # Of a SUM or a CARRY.
    position: Array = per_signal()  # In that chain.
    care: Array = per_signal()  # Of a root: the signal that is 1 where it matters.
    care_number: Array = per_signal()  # Of a CARE: its row in `term_cares`.
    allowed: Array = per_signal()  # Of a root: the classes of input that it may read.


class Flops:
    """Per FLOP, unless noted."""

    next_of: Array = per_signal()  # Its NEXT.
    flop_of: Array = per_signal()  # Per NEXT: its FLOP.
    register: Array = per_signal()
    start: Array = per_signal()
    restart: Array = per_signal()
    power_on: Array = per_signal()
    frozen: Array = per_signal()
    # A new flip-flop stores `formula` of its `parents`, whose slots are then `pinned`.
    formula: Array = per_signal()
    parent_count: Array = per_signal()
    parents: Array = per_signal(np.int64, MOST_FANINS)
    generation: Array = per_signal()
    pinned: Array = per_signal()


class Rules:
    """The rules for a board. An edit that breaks one is undone."""

    starts_at_zero: int  # New flip-flops must be 0 at power-on.
    protected: Array = per_signal()  # A FLOP that keeps its pins.
    is_registered: Array = per_signal()  # An OUTPUT that must come from a flip-flop.
    wired_to: Array = per_signal()  # The data that a NEXT must keep, or 0.
    is_private: Array = per_signal()  # A signal that must keep its one reader.


class Facts:
    """Every reachable state matches one row of each table. A table's rows lie together."""

    table_count: int
    table_starts: Array = array(np.int64, MOST_TABLES + 1)
    # Per flip-flop: the rows in which it is 1 and 0, and the tables in whose every row it is known.
    ones: Array = per_signal(np.int64, MOST_ROWS // 64)
    zeros: Array = per_signal(np.int64, MOST_ROWS // 64)
    is_column: Array = per_signal()
    # A term is a row with some input bits. It makes the roots of some care sets matter.
    term_count: int
    term_rows: Array = array(np.int64, MOST_TERMS + 1)
    term_starts: Array = array(np.int64, MOST_TERMS + 1)
    term_bits: Array = array(np.int32, MOST_TERM_BITS)
    term_cares: Array = array(np.int8, MOST_CARES, MOST_TERMS)


class Survey:
    """What survey.py finds out about the circuit as it is now."""

    faults: int
    broken_rules: int
    readers: Array = per_signal(np.int32)  # How many there are.
    reader: Array = per_signal(np.int32)  # One of them.
    index: Array = per_signal(np.int32)  # The place in the circuit's order.
    host: Array = per_signal(np.int32)  # The SUM in whose cell a LUT `is_merged`.
    is_merged: Array = per_signal(np.int8)
    top: Array = per_signal(np.int32)  # Per chain: its length.
    chain_pins: Array = per_signal(np.int32)  # Per chain: the enable and the clear of its flip-flops.
    reads: Array = per_signal()  # The classes of input that it follows.
    load: Array = per_signal(np.float64)
    in_reset: Array = per_signal(np.int8)
    # For the depth-first walk.
    stack: Array = per_signal(np.int32)
    cursor: Array = per_signal(np.int32)
    pending: Array = per_signal(np.int32)


class Sample:
    """The signatures: one for each signal, a trial one for each, and some spare ones."""

    words: int  # In one signature.
    is_exhaustive: int
    next_point: int  # The one that the next counterexample replaces.
    values: Array = array(np.int64, (2 * MOST_SIGNALS + 256) * MOST_WORDS)
    stale: Array = per_signal(np.int8)  # Changed since `kept`.
    dirty: Array = per_signal(np.int8)  # Changed since `base`.
    flipped: Array = per_signal(np.int8)  # Changed by the trial under way.


class Clashes:
    """See clashes.py. Each clash is a spare signature, with one point on either side of it."""

    divisor_count: int
    divisors: Array = per_signal(np.uint16)
    survivors: Array = per_signal(np.uint16)
    banned: Array = per_signal(np.int8)  # It depends on the LUT under edit, so it is no divisor.
    count: int
    rows_used: int
    rows: Array = array(np.int64, 128)
    on_point: Array = array(np.int64, 128)
    off_point: Array = array(np.int64, 128)


class Miter:
    """See check.py."""

    before: Array = per_signal()  # Its literal in `base`.
    after: Array = per_signal()  # Its literal in `now`.
    shared: Array = per_signal(np.int8)
    goal: Array = per_signal(np.int8)
    needed: Array = per_signal(np.int8)
    differences: Array = per_signal(np.int32)  # A literal for each goal.
    chosen_rows: Array = array(np.int32, MOST_TABLES)  # Those of a counterexample.
    fanins: Array = few()


class Edit:
    """The move under way."""

    queue_length: int
    queue: Array = per_signal(np.int32)  # LUTs to rewrite next.
    after_chain: Array = per_signal(np.int8)
    pool: Array = few()  # Likely fanins.
    support: Array = few()  # The fanins of the LUT that is being made.
    direct: Array = few()  # Those of a second LUT around it, or the flip-flops that it reads.
    saved: Array = few()  # The fanins from before, to undo with.
    choice: Array = few()  # The distinct fanins of a LUT that is tidied.
    columns: Array = few()  # The arguments of `of_words`.


class Work:
    now: Circuit  # The circuit being edited.
    kept: Circuit  # The last one known to be right.
    base: Circuit  # The one that edits are checked against.
    solver: Solver
    random: int
    settings: Settings
    signals: Signals
    flops: Flops
    rules: Rules
    facts: Facts
    survey: Survey
    sample: Sample
    clashes: Clashes
    miter: Miter
    edit: Edit


class Fields:
    """Lets Python code reach the fields of a record by name, as compiled code does."""

    def __init__(self, record: Any) -> None:
        vars(self)["_record"] = record

    def __getattr__(self, name: str) -> Any:
        value = self._record[name]
        if isinstance(value, np.void):
            value = Fields(value)
        if not np.isscalar(value):  # A view stays valid, and a number does not.
            vars(self)[name] = value
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value


@cache
def dtype_of(record: type) -> np.dtype[Any]:
    fields = []
    for name, kind in get_type_hints(record).items():
        if kind is Array:
            fields.append((name, getattr(record, name)))
        elif kind in (int, float):
            fields.append((name, np.int64 if kind is int else np.float64))
        else:
            fields.append((name, dtype_of(kind)))
    return np.dtype(fields, align=True)
