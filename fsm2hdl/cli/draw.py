"""`fsm2hdl draw`."""

from __future__ import annotations

import os
from collections.abc import Mapping

import click

from ..flow.answer import Answer
from ..flow.draw import draw_design, draw_project
from ..flow.opening import HdlOptions
from ..model.errors import DesignError
from ..report.pictures import PICTURES
from . import options as shared
from .help import examples

PAGE = "machines.html"


@click.command(
    epilog=examples("fsm2hdl draw traffic.yaml -o traffic.svg", "fsm2hdl draw rtl/ -o machines.html")
)
@click.argument("path", metavar="FILE...", nargs=-1, type=shared.FILE)
@shared.parameter_option
@click.option(
    "-o",
    "--output",
    type=shared.FILE,
    help="Write to a .svg, .dot, .mmd or .html file. [default: standard output]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["svg", "dot", "mermaid", "html"]),
    help="[default: by extension, else svg]",
)
@click.option("--minimized", is_flag=True, help="Draw the minimal machine.")
@shared.reporting
@shared.hdl_options
def draw(
    path: shared.Texts,
    parameters: Mapping[str, int],
    output: str | None,
    form: str | None,
    minimized: bool,
    hdl: HdlOptions,
) -> Answer:
    """Draw the state diagram, or a page with all the machines of a project."""
    is_page = form == "html" or (form is None and str(output).lower().endswith((".html", ".htm")))
    if is_page or any(map(os.path.isdir, path)):
        if not is_page and (form or output not in (None, "-")):
            raise DesignError("the machines of a folder are drawn on one page; end its name with .html")
        text, facts = draw_project(path, parameters, hdl)
        return shared.deliver(text, output or PAGE, facts)
    form = form or (
        "svg" if output in (None, "-") else PICTURES.get(os.path.splitext(str(output))[1].lower())
    )
    if form is None:
        raise DesignError(
            f"cannot tell what to draw to {output}; end its name with .svg, .dot or .mmd, or give --format"
        )
    design = shared.open_design(path, parameters, hdl._replace(to_look_at=True))
    text = draw_design(design, form, minimized=minimized)
    return shared.deliver(text, output, {"name": design.name, "format": form})
