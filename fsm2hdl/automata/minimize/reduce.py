"""State minimization: drop what is unreachable, merge what is equivalent, then use the don't-cares."""

from __future__ import annotations

from ...model.chart import Controller
from ...model.design import Design
from ..budget import Budget
from ..tabulate import tabulated
from .charts import minimize_charts
from .result import Minimized
from .tables import minimize_table


def minimize(design: Design, *, keep_unreachable: bool = False, budget: Budget | None = None) -> Minimized:
    """The design with the fewest states found within `budget`.

    A machine without data is minimized as a table, which is exact. Its own spelling stays if merging the
    states of its chart does as well.
    """
    table = tabulated(design)
    reduced = table and minimize_table(table, keep_unreachable, budget or Budget())
    if reduced and table is design:
        return reduced
    merged = minimize_charts(design, keep_unreachable)
    if not reduced:
        return merged._replace(lower_bound=1) if table else merged
    if merged.states_after <= reduced.states_after:
        return merged._replace(lower_bound=reduced.lower_bound)
    # The machine keeps its name, its codes and its protection.
    chart = design.charts[0]._replace(
        states=reduced.design.charts[0].states, tabular=reduced.design.table.tabular
    )
    body = Controller((chart,), parameters=design.controller.parameters)
    smaller = design._replace(outputs=reduced.design.outputs, body=body, properties=())
    return reduced._replace(source=design, design=smaller)
