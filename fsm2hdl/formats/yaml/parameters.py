"""What is fixed before a design runs: parameters, the clock's frequency, tables and the depths of arrays."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ...lazy import lazy_import
from ...model.chart import Define, Parameter
from ...model.errors import Problem, Source
from ...model.evaluate import bounds, evaluator, natural_width
from ...model.expr import Const, Lookup
from ...model.ports import Port
from ...model.statics import ranges_of
from ..expressions.meaning import Scope
from ..nodes import Node
from .ports import read_depth

if TYPE_CHECKING:
    from . import constants
else:
    constants = lazy_import(".constants", __package__)

# VHDL's generics are integers.
LARGEST_KEPT = 2**31 - 1


class Parameters(NamedTuple):
    """`values` has every parameter, at its default. `derived` are those computed from a kept one."""

    values: dict[str, int]
    declared: list[Parameter]
    derived: list[Define]
    frequency: Node | None
    tables: dict[str, Lookup]
    depths: dict[str, int]
    times: dict[str, str]
    tables_read: set[str]

    @property
    def signals(self) -> dict[str, Port]:
        kept = [Port(p.name, p.signal.width) for p in self.declared if not p.is_pinned]
        return {port.name: port for port in (*kept, *(define.port for define in self.derived))}

    def scope(self) -> Scope:
        """For what must be a constant."""
        signals, least = self.signals, {p.name: p.least for p in self.declared}
        fixed = {name: value for name, value in self.values.items() if name not in signals}
        scope = Scope({}, fixed, kept={name: least.get(name, 0) for name in signals})
        scope.kept_ports, scope.defaults = signals, self.values
        scope.frequency, scope.tables, scope.depths = self.frequency, self.tables, self.depths
        scope.times, scope.tables_read = self.times, self.tables_read
        return scope


def read_parameters(
    fields: Mapping[str, Node],
    enclosing: Parameters | None,
    overrides: Mapping[str, int],
    read_file: Callable[[Node], Source],
) -> Parameters:
    """A part that is written inline sees the constants and the frequency of the `enclosing` design."""
    frequency = fields["clock"].get("frequency") if "clock" in fields else None
    found = Parameters({}, [], [], frequency, {}, {}, {}, set())
    if enclosing:
        found = found._replace(values=dict(enclosing.values), frequency=enclosing.frequency)
    tables = {key.name("a table's name"): (key, value) for key, value in _entries(fields, "constants")}

    def read_table(name: str) -> None:
        ranges = ranges_of(found.declared, found.derived)
        found.tables[name] = constants.read_constant_table(
            *tables.pop(name), found.scope().with_kept(), ranges, read_file
        )

    for key, value in _entries(fields, "parameters"):
        # Tables may use parameters and the other way round, so a table is read when it is first named.
        for name in tables.keys() & set(re.findall(r"\w+", str(value.value) if value.is_text else "")):
            read_table(name)
        _add_parameter(found, key, value, overrides)
    for name in list(tables):
        read_table(name)
    for key, value in _entries(fields, "registers"):
        if depth := value.get("depth"):
            found.depths[key.text("")] = read_depth(depth, key.text(""), found.scope())
    return found


def unread_tables(fields: Mapping[str, Node], parameters: Parameters) -> Iterator[Problem]:
    for key, _ in _entries(fields, "constants"):
        if key.value not in parameters.tables_read:
            yield Problem(f"table {key.value!r} has no effect", key.location)


def _entries(fields: Mapping[str, Node], key: str) -> Sequence[tuple[Node, Node]]:
    return fields[key].entries(key) if key in fields else ()


def _add_parameter(found: Parameters, key: Node, value: Node, overrides: Mapping[str, int]) -> None:
    name = key.name("a parameter's name")
    if value.is_list:
        form = f"constants: {{{name}: {{width: 8, values: [...]}}}}"
        raise value.error(f"a parameter is one number; a list is written as {form}")
    if value.is_mapping:
        found.declared.append(_read_kept(name, value, found.scope(), overrides))
        found.values[name] = found.declared[-1].default
        return
    expr = found.scope().with_kept().expression(value, f"parameter {name!r}")
    if name not in overrides and not isinstance(expr, Const):
        port = Port(name, natural_width(expr), signed=bounds(expr)[0] < 0, location=key.location)
        found.derived.append(Define(port, expr))
    if name not in overrides and isinstance(expr, Const) and expr.style == "t":
        found.times[name] = expr.text
    number = int(evaluator(expr)(found.values))
    if number < 0:
        raise value.error(f"parameter {name!r} must be at least 0, not {number}")
    found.values[name] = overrides.get(name, number)


def _read_kept(name: str, node: Node, scope: Scope, overrides: Mapping[str, int]) -> Parameter:
    keys = ["default", "min", "max"]
    fields = node.fields(f"parameter {name!r}", keys, keys)
    default, least, most = (scope.constant(fields[key], f"{key!r} of {name!r}") for key in keys)
    default = overrides.get(name, default)
    if not least <= default <= most:
        raise node.error(f"{name} = {default} is outside its range, from {least} to {most}")
    if most > LARGEST_KEPT and least < most:
        raise fields["max"].error(f"a parameter that stays one can be at most {LARGEST_KEPT}")
    return Parameter(name, default, least, most)
