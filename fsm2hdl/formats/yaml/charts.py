"""One machine of a design file: its states, nested or not, with their transitions and assignments."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...model import limits
from ...model.chart import ROOT, Action, Actions, Chart, ChartState, Move
from ...model.errors import Collector, suggestion
from ...model.evaluate import natural_width
from ...model.expr import FALSE, TRUE, Const, Expr, care_of
from ...model.ports import Port
from ..expressions.meaning import Scope, indexed, part_of
from ..expressions.selections import check_index
from ..expressions.syntax import Syntax, parse_syntax
from ..nodes import Node

STATE_KEYS = ("outputs", "set", "transitions", "description", "states", "initial", "entry", "exit", "final")
TRANSITION_KEYS = ("when", "after", "to", "outputs", "set", "description")


class Outline:
    """A machine's states by name. It is read first, since an expression anywhere may name them."""

    def __init__(self, name: str, node: Node, fields: Mapping[str, Node]) -> None:
        self.name = name
        self.states = [ChartState("", location=node.location)]
        self.fields: list[Mapping[str, Node]] = [fields]
        self.index: dict[str, int] = {}
        problems = Collector()
        self._add_children(ROOT, problems)
        problems.finish()

    def _add_children(self, parent: int, problems: Collector) -> None:
        body, children = self.fields[parent]["states"], []
        if not body.entries("states"):
            raise body.error("states has no states")
        for key, value in body.entries("states"):
            name, fields = key.text("a state"), {}
            if name == "-":
                raise key.error("'-' means unspecified, so it cannot name a state")
            if first := name in self.index and self.states[self.index[name]].location:
                raise key.error(
                    f"state {name!r} stands twice in this machine; the first is on line {first.line}"
                )
            with problems.guard():
                fields = value.fields(f"state {name!r}", STATE_KEYS)
            self.index[name] = len(self.states)
            children.append(len(self.states))
            self.states.append(ChartState(name, parent, location=key.location))
            self.fields.append(fields)
            limits.STATES.check(len(self.states), body.location)
            if "states" in fields:
                self._add_children(children[-1], problems)
            elif "initial" in fields:
                raise fields["initial"].error(f"'initial' needs 'states' inside {name!r}")
        self.states[parent] = self.states[parent]._replace(children=tuple(children), initial=children[0])


class Targets(NamedTuple):
    """What `outputs` and `set` may name."""

    outputs: dict[str, Port]
    set: dict[str, Port]

    @property
    def outside_states(self) -> Targets:
        """There `outputs` declares the ports, so `set` may name any of them."""
        return self._replace(set=self.set | self.outputs)


def read_actions(fields: Mapping[str, Node], targets: Targets, scope: Scope, problems: Collector) -> Actions:
    actions: list[Action] = []
    for key in (key for key in ("outputs", "set") if key in fields):
        for name, value in fields[key].entries(key):
            with problems.guard():
                action = _action(key, name, value, targets, scope)
                if action.low is None and any(
                    other.name == action.name for other in actions if other.low is None
                ):
                    raise name.error(f"{action.name!r} stands under both 'outputs' and 'set'")
                actions.append(action)
    return tuple(actions)


def _action(key: str, name: Node, value: Node, targets: Targets, scope: Scope) -> Action:
    allowed, others = targets if key == "outputs" else targets[::-1]
    text, part = name.text(""), None
    if text not in allowed and "[" in text:
        part = parse_syntax(text, name.content)
        whole = part.args[0] if part.kind in ("index", "part") else part
        if whole.kind == "index" and whole.args[0].text in scope.depths:
            whole = whole.args[0]
        if whole is part or whole.kind != "name":
            raise name.error("a part is written as word[3], word[7:0] or word[i +: 8]")
        text = whole.text
    if text in scope.tables:
        raise name.error(f"{text!r} is a constant table; one that changes is a register with a 'depth'")
    if text not in allowed:
        kind, other = ("output", "set") if key == "outputs" else ("register", "outputs")
        tip = f"; it belongs under {other!r}" if text in others else suggestion(text, allowed)
        raise name.error(f"unknown {kind} {text!r}{tip}")
    if allowed[text].word:
        return _word_action(allowed[text], name, part, value, scope)
    target, low, width = allowed[text], None, 0
    if part:
        low, width = _bits_assigned(part, target, scope)
        target = Port(name.text(""), width)
    expr = scope.assigned(target, value)
    if care_of(expr) != -1 and (text not in targets.outputs or allowed[text].registered):
        raise value.error(f"register {text!r} needs a definite value; leave it out to keep the old one")
    return Action(text, expr, low, width, name.location)


def _word_action(array: Port, name: Node, target: Syntax | None, value: Node, scope: Scope) -> Action:
    assert array.word is not None
    word = target if target is None or target.args[0].kind == "name" else target.args[0]
    if target is None or word is None or word.kind != "index" or len(word.args) != 2:
        raise name.error(f'{array.name!r} is an array; assign one word, as in "{array.name}[i]"')
    address = scope.meaning(word.args[1])
    check_index(word, array.name, address, array.depth)
    low: Expr = FALSE
    shape = array.word
    if target is not word:
        low, width = _bits_assigned(target, shape, scope)
        shape = Port(name.text(""), width)
        if not isinstance(low, Const):
            raise name.error("the bits that are assigned within a word of an array must be constant")
    expr = scope.assigned(shape, value)
    if care_of(expr) != -1:
        raise value.error(f"array {array.name!r} needs a definite value; leave it out to keep the old one")
    return Action(array.name, expr, low, shape.width, name.location, address)


def _bits_assigned(part: Syntax, target: Port, scope: Scope) -> tuple[Expr, int]:
    positions = [scope.meaning(arg) for arg in part.args[1:]]
    if part.kind == "part":
        low, width = part_of(part, *positions)
    else:
        low, width = positions[-1], indexed(part, target.signal, positions[0], positions[-1]).width
    if isinstance(low, Const):
        indexed(part, target.signal, Const(low.value + width - 1), low)
    return low, width


class ChartReader:
    """`elsewhere` says where a state of another machine is, for the message about a wrong target."""

    def __init__(
        self, outline: Outline, targets: Targets, scope: Scope, elsewhere: Callable[[str], str]
    ) -> None:
        self.outline, self.targets, self.scope, self.elsewhere = outline, targets, scope, elsewhere
        self.problems = Collector()

    def chart(self) -> Chart:
        states = [self._state(index, state) for index, state in enumerate(self.outline.states)]
        self.problems.finish()
        return Chart(self.outline.name, tuple(states))

    def find(self, node: Node) -> int:
        name, index = node.text("a state"), self.outline.index
        own = name if name in index else name.removeprefix(f"{self.outline.name}.")
        if own in index:
            return index[own]
        if place := self.elsewhere(name):
            raise node.error(f"{name!r} is a state of {place}; a transition stays inside its own machine")
        raise node.error(f"unknown state {name!r}{suggestion(name, index)}")

    def _actions(self, fields: Mapping[str, Node]) -> Actions:
        return read_actions(fields, self.targets, self.scope, self.problems)

    def _state(self, index: int, state: ChartState) -> ChartState:
        fields = self.outline.fields[index]
        moves = []
        ends: dict[str, Actions] = {"entry": (), "exit": ()}
        targets = self.targets.outside_states if index == ROOT else self.targets
        actions = read_actions(fields, targets, self.scope, self.problems)
        with self.problems.guard():
            if "transitions" in fields:
                for node in fields["transitions"].items("transitions"):
                    with self.problems.guard():
                        moves.append(self._move(node))
        for key in ends:
            with self.problems.guard():
                if key in fields:
                    ends[key] = self._actions(fields[key].fields(key, ["outputs", "set"]))
        with self.problems.guard():
            if "initial" in fields:
                state = state._replace(initial=self.find(fields["initial"]))
                if state.initial not in state.children:
                    raise fields["initial"].error("'initial' must name one of the states directly inside")
        with self.problems.guard():
            if "final" in fields:
                state = state._replace(is_final=fields["final"].flag("final"))
        note = fields.get("description")
        return state._replace(
            actions=actions,
            entry=ends["entry"],
            exit=ends["exit"],
            moves=tuple(moves),
            description=note.text("").strip() if note and note.is_text else "",
        )

    def _move(self, node: Node) -> Move:
        fields = node.fields("a transition", TRANSITION_KEYS)
        move = Move(TRUE, None, self._actions(fields), location=node.location)
        if "description" in fields:
            move = move._replace(description=fields["description"].text("the description").strip())
        with self.problems.guard():
            if "when" in fields and not self.scope.is_otherwise(fields["when"]):
                move = move._replace(guard=self.scope.expression(fields["when"], "'when'"))
        with self.problems.guard():
            if "after" in fields:
                move = move._replace(after=self._after(fields["after"]))
        if "to" not in fields:
            return move
        if fields["to"].value == "-":
            return move._replace(is_open=True)
        return move._replace(target=self.find(fields["to"]))

    def _after(self, node: Node) -> Expr:
        after = self.scope.expression(node, "'after'")
        if isinstance(after, Const) and after.value < 1:
            raise node.error(f"'after' must be at least 1, not {after.value}")
        limits.PORT_BITS.check(natural_width(after), node.location)
        return after
