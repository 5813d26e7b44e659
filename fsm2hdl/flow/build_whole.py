"""The folder that `build --optimize` writes for a whole design, and its closing table."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from ..hdl.elaborate import Elaborated, elaborated
from ..hdl.hierarchy import variants
from ..hdl.sources import Sources
from ..lift.module import lift
from ..model.errors import DesignError, Error
from ..report.tables import table
from ..rtl.names import module_name
from ..search.contest import check_goal
from ..search.kernel.compiled import compiled_run
from ..shell.clusters import estimated_cells
from ..tools.files import write_files
from ..tools.progress import progress
from ..tools.wasm import prepare
from .build import REPORTS, BuildOptions, built_design, earlier_replacement
from .importing import open_module
from .replacement import FILE_LIST, replacement_files
from .whole import Replacement, Shrinker

# In estimated cells. A smaller design is one part, and has been searched as that if it imports whole.
SMALLEST_CUT = 200


def _has_obstacles(design: Elaborated) -> bool:
    with suppress(DesignError):
        return bool(lift(design).obstacles)
    return True


def is_whole_design(sources: Sources) -> bool:
    """Whether it is more than one module that a design file can hold."""
    if sources.is_vhdl:
        return False
    design = elaborated(sources, allows_unknown=True)
    return len(variants(design)) > 1 or _has_obstacles(design)


def build_whole(
    sources: Sources, registers: Sequence[str], folder: str, options: BuildOptions, executor: Executor | None
) -> dict[str, Any]:
    """Writes `folder/NAME/`, and returns what its `report.json` says.

    A design that imports as one module also gets all the files of an ordinary build.
    """
    goal = options.hardware.goal
    assert goal is not None
    check_goal(goal)
    prepare("yosys")
    compiled_run()
    design = elaborated(sources, allows_unknown=True)
    shrinker = Shrinker(design, options.hardware.choices, goal, executor)
    name, rival = module_name(design.name), None
    place = os.path.join(folder, name)
    report: dict[str, Any] = {
        "name": name,
        "source": os.path.basename(sources.files[-1]),
        "circuit": "whole design",
    }
    files: dict[str, str | bytes] = {}
    stale = {*REPORTS}
    if not _has_obstacles(design):
        try:
            single = open_module(sources, registers, to_look_at=False)
        except Error as error:
            progress(f"{name}: it does not import as one module: {error.problems[0].message}")
        else:
            built = built_design(single, folder, options, executor)
            report, stale = built.report, built.stale
            files = {path: text for path, text in built.files.items() if not path.startswith("replacement")}
            rival = Replacement(single.shell, built.cores) if single.shell else None
    cells = estimated_cells(shrinker.plan.equations.nets.values())
    shrunk = shrinker.shrunk(rival, searches=rival is None or cells >= SMALLEST_CUT)
    own = replacement_files(*shrunk.replacement, place)
    report |= {"replacement": [path for path in own if path != FILE_LIST], "whole": shrunk.facts}
    report["files"] = sorted({*files, *own, "report.json"})
    files |= own | {"report.json": json.dumps(report, indent=2) + "\n"}
    write_files(
        {os.path.join(place, path): text for path, text in files.items()},
        tuple(os.path.join(place, path) for path in {*stale, *earlier_replacement(place)} - files.keys()),
    )
    return report


def whole_table(name: str, facts: Mapping[str, Any]) -> str:
    rows: list[list[object]] = []
    for row in facts["modules"] if not facts["searched_as_one"] else ():
        note = f"with {', '.join(row['with'])}" if row["with"] else ""
        cells = ("-" if row[key] is None else row[key] for key in ("cells_before", "cells_after"))
        rows.append(
            [row["module"], row["parts"], *cells, note if row["replaced"] else f"stays: {row['reason']}"]
        )
    before, after = facts["before"], facts["after"]
    speed = f"{before['fmax_mhz']} MHz before, {after['fmax_mhz']} after" if before["fmax_mhz"] else ""
    rows.append(
        [
            f"all of {name}",
            sum(row["parts"] for row in facts["modules"]),
            before["cells"],
            after["cells"],
            speed,
        ]
    )
    return table(["module", "parts", "cells before", "cells after", ""], rows)
