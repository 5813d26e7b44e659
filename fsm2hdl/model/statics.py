"""Values that follow from parameters alone, and so never change while a design runs."""

from collections.abc import Container, Iterable

from .bits import mask
from .chart import Controller, Define, Parameter
from .evaluate import bounds_within, evaluator
from .expr import Expr, keys_read

Spans = dict[str, tuple[int, int]]


def ranges_of(parameters: Iterable[Parameter], formulas: Iterable[Define]) -> Spans:
    """The parameters, and the defines that follow from them alone, each with bounds on its bits' value."""
    ranges = {parameter.name: (parameter.least, parameter.most) for parameter in parameters}
    for port, value in formulas:
        if is_static(value, ranges):
            least, most = bounds_within(value, ranges)
            fits = least >= 0 and most <= mask(port.width)
            ranges[port.name] = (least, most) if fits else (0, mask(port.width))
    return ranges


def is_static(expr: Expr, names: Container[str]) -> bool:
    return all(isinstance(key, str) and key in names for key in keys_read([expr]))


def defaults_of(body: Controller) -> dict[str, int]:
    """The value of each such name while the parameters have their defaults."""
    values = {parameter.name: parameter.default for parameter in body.parameters}
    for port, value in body.formulas:
        if is_static(value, values):
            values[port.name] = evaluator(value)(values) & mask(port.width)
    return values
