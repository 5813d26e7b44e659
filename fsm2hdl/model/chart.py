"""Controllers: machines with nested states, side by side with each other and with other designs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .bits import bits_for
from .errors import Location
from .evaluate import bounds
from .expr import TRUE, Expr, Holds, Ref, Slot
from .ports import Attributes, Port
from .streams import Delay, Watch
from .table import Assignments, DenseRows, Row, Table

ROOT = 0
# So many states of a table are kept as objects.
MOST_REMEMBERED = 200_000


class Safety(NamedTuple):
    """Where illegal state codes lead (default: the initial state), and the output that flags them."""

    state: str | None = None
    error: str | None = None


class Action(NamedTuple):
    """An assignment to a register or an output: to all of it, or to `width` bits from `low` up.

    One to an array always has a `low`, which counts within the word at `address`.
    """

    name: str
    value: Expr
    low: Expr | None = None
    width: int = 0
    location: Location | None = None
    address: Expr | None = None

    def expressions(self) -> list[Expr]:
        return [expr for expr in (self.value, self.low, self.address) if expr is not None]


Actions = tuple[Action, ...]


def actions_by_name(actions: Iterable[Action]) -> dict[str, Actions]:
    """For each name, the assignments that count: those from the last whole one on."""
    grouped: dict[str, Actions] = {}
    for action in actions:
        earlier = () if action.low is None else grouped.get(action.name, ())
        grouped[action.name] = (*earlier, action)
    return grouped


class Move(NamedTuple):
    """A transition. Without a `target` it leaves no state. `is_open` leaves the next state unspecified."""

    guard: Expr
    target: int | None
    actions: Actions = ()
    after: Expr | None = None
    location: Location | None = None
    is_open: bool = False
    description: str = ""

    def conditions(self) -> list[Expr]:
        return [self.guard] if self.after is None else [self.guard, self.after]


class ChartState(NamedTuple):
    """`parent`, `children` and `initial` are positions in the chart's list of states."""

    name: str
    parent: int = ROOT
    children: Sequence[int] = ()
    initial: int = 0
    actions: Actions = ()
    entry: Actions = ()
    exit: Actions = ()
    moves: tuple[Move, ...] = ()
    description: str = ""
    location: Location | None = None
    is_final: bool = False

    @property
    def timer_limit(self) -> int:
        """The greatest age, counted from 0, that this state may have to tell from the others."""
        return max([1, *(bounds(move.after)[1] for move in self.moves if move.after is not None)]) - 1

    def all_actions(self) -> Iterator[Action]:
        yield from (*self.actions, *self.entry, *self.exit)
        for move in self.moves:
            yield from move.actions


def _as_actions(assigns: Assignments) -> Actions:
    return tuple([Action(name, value) for name, value in assigns.items()])


class TableStates(Sequence[ChartState]):
    """The states of a chart that is stored as a table. Each is made when it is first asked for."""

    def __init__(self, table: Table) -> None:
        self.table = table
        root = ChartState("", children=range(1, len(table.states) + 1), initial=table.initial + 1)
        self._root, self._made = root, dict[int, ChartState]()

    def __len__(self) -> int:
        return len(self.table.states) + 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        if index == ROOT:
            return self._root
        if index not in self._made:
            if len(self._made) > MOST_REMEMBERED:
                self._made.clear()
            self._made[index] = self._state(self.table.states[index - 1])
        return self._made[index]

    @staticmethod
    def _state(row: Row) -> ChartState:
        moves = []
        for guard, target, assigns, location, description in row.transitions:
            index = None if target is None else target + 1
            moves.append(
                Move(guard, index, _as_actions(assigns), None, location, target is None, description)
            )
        return ChartState(
            row.name,
            actions=_as_actions(row.assigns),
            moves=tuple(moves),
            description=row.description,
            location=row.location,
            is_final=row.is_final,
        )


class Chart(NamedTuple):
    """One machine. `states[ROOT]` is the machine itself, and each state comes before those inside it.

    The machine of a design with a plain `states` body has no name. `power_on` is the leaf that is active
    before any reset, if the file names one, and `attributes` are those of the state register.
    `tabular` says that the guards only spell out table cells, so the compiler may reword them.
    """

    name: str
    states: Sequence[ChartState]
    encoding: str | Mapping[str, int] = "auto"
    code_width: int = 0
    safety: Safety | None = None
    power_on: int | None = None
    attributes: Attributes = ()
    tabular: bool = False

    @property
    def stored_table(self) -> Table | None:
        return self.states.table if isinstance(self.states, TableStates) else None

    @property
    def dense_rows(self) -> DenseRows | None:
        """The arrays behind a chart that may have millions of states, which no pass should walk lightly."""
        table = self.stored_table
        return table.states if table and isinstance(table.states, DenseRows) else None

    @property
    def leaves(self) -> Sequence[int]:
        if self.stored_table:
            return self.states[ROOT].children
        return [index for index, state in enumerate(self.states) if not state.children]

    @property
    def leaf_names(self) -> Sequence[str]:
        if table := self.stored_table:
            return table.names
        return [state.name for state in self.states if not state.children]

    @property
    def timed_states(self) -> list[int]:
        if self.stored_table:
            return []
        return [index for index, state in enumerate(self.states) if state.timer_limit]

    def all_actions(self) -> Iterator[Action]:
        if rows := self.dense_rows:
            return (action for assigns in rows.assignments for action in _as_actions(assigns))
        return (action for state in self.states for action in state.all_actions())

    def conditions(self) -> Iterator[Expr]:
        if rows := self.dense_rows:
            return iter(rows.letters)
        return (expr for state in self.states for move in state.moves for expr in move.conditions())

    @property
    def slot(self) -> Slot:
        """Holds the number of the active leaf. The states inside the root are numbered from 0."""
        return Slot(Holds.STATE, machine=self.name)

    @property
    def state_port(self) -> Port:
        """That number as a signal whose symbols are the states."""
        names = [state.name for state in self.states[1:]]
        return Port("state", bits_for(len(names)), tuple(zip(names, range(len(names)))))

    def age_slot(self, index: int) -> Slot:
        return Slot(Holds.AGE, self.states[index].name, machine=self.name)

    def inside_slot(self, index: int) -> Slot:
        return Slot(Holds.INSIDE, self.states[index].name, machine=self.name)

    def index_of(self, name: str) -> int | None:
        return next((i for i, state in enumerate(self.states) if i != ROOT and state.name == name), None)

    def lineage(self, index: int) -> list[int]:
        """The states from the root down to this one."""
        line = [index]
        while line[-1] != ROOT:
            line.append(self.states[line[-1]].parent)
        return line[::-1]

    def can_be_held_up(self, index: int) -> bool:
        """Whether an outer transition can take the turn of this state's own, and leave the state active."""
        outer = (move for owner in self.lineage(index)[:-1] for move in self.states[owner].moves)
        return any(move.target is None for move in outer)

    def first_leaf(self, index: int = ROOT) -> int:
        while self.states[index].children:
            index = self.states[index].initial
        return index

    def crossing(self, owner: int, target: int) -> tuple[list[int], list[int]]:
        """For a transition: the states from its scope down to its owner, and the states that it enters."""
        above, below = self.lineage(owner), self.lineage(self.first_leaf(target))
        shared = 1
        while shared < min(len(above), below.index(target) + 1) - 1 and above[shared] == below[shared]:
            shared += 1
        return above[shared:], below[shared:]


class Define(NamedTuple):
    """A named expression. `port` gives its width and how it is read; the value is cut to that width.

    One that machines assign is a *wire*, and `value` is then only its default.
    """

    port: Port
    value: Expr


class Parameter(NamedTuple):
    """A parameter that stays one in the emitted code."""

    name: str
    default: int
    least: int
    most: int

    @property
    def signal(self) -> Ref:
        return Ref(self.name, bits_for(self.most + 1))

    @property
    def is_pinned(self) -> bool:
        return self.least == self.most


class Instance(NamedTuple):
    """Another design, wired in. Its outputs are read as `name.port`.

    `follows` gives the inputs that each output follows within a cycle. `links` maps each parameter that it
    keeps to the enclosing design's. `enable` drives its own enable, if it has one.
    """

    name: str
    design: Any  # A Design, whose module imports this one.
    inputs: Mapping[str, Expr]
    follows: Mapping[str, frozenset[str]]
    links: Mapping[str, str] = {}
    enable: Expr = TRUE
    location: Location | None = None

    def output(self, port: Port) -> Port:
        return Port(f"{self.name}.{port.name}", port.width, port.symbols, signed=port.signed)


class Controller(NamedTuple):
    """`actions` is the design's own `set` beside `machines`. A formula reads only earlier formulas.

    A composition has only instances, and is `joined_by` one of `cascade`, `complement`, `and`, `or`, `xor`
    and `minus`. `samples` are input words that a test should try because chance would not find them.
    A generated delay or detector has a `shape`, which says more briefly what its registers do.
    """

    charts: tuple[Chart, ...]
    registers: tuple[Port, ...] = ()
    defines: tuple[Define, ...] = ()
    actions: Actions = ()
    instances: tuple[Instance, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    joined_by: str = ""
    samples: tuple[tuple[int, ...], ...] = ()
    shape: Delay | Watch | None = None

    def storage(self, outputs: Sequence[Port]) -> list[Port]:
        return [*self.registers, *(port for port in outputs if port.registered)]

    def all_actions(self) -> Iterator[Action]:
        yield from self.actions
        for chart in self.charts:
            yield from chart.all_actions()

    @property
    def wires(self) -> list[Port]:
        """The defines that are assigned, as the unregistered outputs that they resemble."""
        assigned = {action.name for action in self.all_actions()} if self.defines else ()
        return [port._replace(default=value) for port, value in self.defines if port.name in assigned]

    @property
    def formulas(self) -> list[Define]:
        """The other defines."""
        assigned = {port.name for port in self.wires}
        return [define for define in self.defines if define.port.name not in assigned]

    def conditions(self) -> Iterator[Expr]:
        return (expr for chart in self.charts for expr in chart.conditions())

    def expressions(self, outputs: Sequence[Port]) -> Iterator[Expr]:
        yield from (port.default for port in outputs)
        yield from (define.value for define in self.defines)
        yield from self.conditions()
        yield from (expr for action in self.all_actions() for expr in action.expressions())
        for instance in self.instances:
            yield from (*instance.inputs.values(), instance.enable)


def controller_of(table: Table, registers: Iterable[Port] = ()) -> Controller:
    return Controller((Chart("", TableStates(table), tabular=table.tabular),), tuple(registers))
