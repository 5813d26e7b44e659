"""`draw`: the state diagram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..automata.flatten import flatten
from ..automata.subsets import named_as_sets
from ..lazy import lazy_import
from ..model.design import Design
from ..model.errors import DesignError
from ..model.findings import MACHINE_SECONDS
from ..model.nfa import Nfa
from ..report.pictures import draw
from ..tools.progress import progress
from .batch import project_paths
from .minimize import reduce_design
from .opening import HdlOptions

if TYPE_CHECKING:
    from . import project_summary
else:
    project_summary = lazy_import(".project_summary", __package__)


def draw_design(design: Design, form: str, *, minimized: bool = False) -> str:
    if minimized and isinstance(design.body, Nfa) and design.body.locations:
        design = named_as_sets(design, flatten(design)).design
    return draw(reduce_design(design).result.design if minimized else design, form)


def draw_project(
    paths: Sequence[str], parameters: Mapping[str, int], hdl: HdlOptions
) -> tuple[str, dict[str, Any]]:
    """The page, and what `--json` says of it."""
    if others := set(paths).difference(project_paths(paths)):
        raise DesignError(
            f"{min(others)} is no Verilog or VHDL; 'build --report' writes the page of a design file"
        )
    if not paths and not hdl.all_lists:
        raise DesignError("name a file")
    project = project_summary.open_project(paths, parameters, hdl, MACHINE_SECONDS, draws=True)
    for problem in project.unread:
        progress(problem.render("not checked"))
    progress(project_summary.counts(project))
    machines = [machine.to_json() for machine in project.machines]
    return project_summary.page_of(project), {"name": project.name, "format": "html", "machines": machines}
