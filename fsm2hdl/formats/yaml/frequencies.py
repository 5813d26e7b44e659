"""A design and its parts share one clock, so they must agree on its frequency."""

from ...model.chart import Controller
from ...model.design import Design
from ...model.errors import DesignError
from ...model.evaluate import substituted
from ...model.expr import Const, Expr


def with_common_frequency(design: Design) -> Design:
    """A design that states none takes that of its parts."""
    for item in design.instances:
        theirs = item.design.frequency
        if theirs is None:
            continue
        theirs = _spelled_out(item.design, theirs)
        ours = {parameter.name: parameter.signal for parameter in design.controller.parameters}
        theirs = substituted(theirs, {own: ours[outer] for own, outer in item.links.items()})
        if design.frequency is None:
            design = design._replace(frequency=Const(theirs.value) if isinstance(theirs, Const) else theirs)
        elif not _are_equal(_spelled_out(design, design.frequency), theirs):
            raise DesignError(
                f"{item.design.name} counts its times at another frequency than the rest of this design; "
                "make its frequency a parameter, and give it ours",
                item.location or design.location,
            )
    return design


def _spelled_out(design: Design, frequency: Expr) -> Expr:
    """In terms of the parameters alone."""
    if isinstance(design.body, Controller):
        for port, value in reversed(design.body.formulas):
            frequency = substituted(frequency, {port.name: value})
    return frequency


def _are_equal(first: Expr, second: Expr) -> bool:
    if isinstance(first, Const) and isinstance(second, Const):
        return first.value == second.value
    return first == second
