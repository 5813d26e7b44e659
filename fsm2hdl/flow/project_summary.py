"""Opens a project as the user has named it, and says in a line what it holds."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from ..hdl.file_lists import with_file_list
from ..hdl.sources import LIST_SUFFIXES, Sources, is_vhdl
from ..hdl.survey import Survey, hdl_files_in
from ..model.errors import DesignError, counted, suggestion
from ..report.project_page import Entry, project_page
from .opening import HdlOptions
from .projects import Project, project_of

MOST_NAMED = 6


def _named_sources(paths: Sequence[str], parameters: Mapping[str, int], hdl: HdlOptions) -> Sources:
    lists = [*hdl.lists, *(path for path in paths if path.lower().endswith(LIST_SUFFIXES))]
    files = [
        file
        for path in paths
        if path not in lists
        for file in (hdl_files_in(path) if os.path.isdir(path) else [os.path.normpath(path)])
    ]
    sources = Sources(
        files, hdl.top, [*hdl.includes, *hdl.libraries], hdl.defines, parameters, libraries=hdl.libraries
    )
    for path in (*lists, *hdl.relative_lists):
        sources = with_file_list(sources, path, is_relative=path in hdl.relative_lists)
    return sources._replace(files=list(map(os.path.normpath, sources.files)))


def open_project(
    paths: Sequence[str],
    parameters: Mapping[str, int],
    hdl: HdlOptions,
    seconds: float,
    *,
    draws: bool = False,
    jobs: int | None = None,
) -> Project:
    """Files that make one design are read in their order, as a compiler would."""
    sources, has_folder = _named_sources(paths, parameters, hdl), any(map(os.path.isdir, paths))
    is_mixed = len(set(map(is_vhdl, sources.files))) > 1
    survey = Survey(sources.files, sources._replace(notes=()))
    tops = survey.tops(survey.modules())
    if not has_folder and not is_mixed and not survey.unread and (hdl.top or len(tops) <= 1):
        whole = hdl.sources(paths, parameters)
        try:
            return project_of(
                "",
                Survey(whole.files, whole),
                whole,
                seconds,
                registers=hdl.registers,
                draws=draws,
                jobs=jobs,
            )
        except DesignError:
            if hdl.top or hdl.registers or parameters or len(survey.files) == 1:
                raise
    if not has_folder and not is_mixed and not survey.unread:
        survey = Survey(hdl.sources(paths, parameters).files, survey.options)
    top = None
    if hdl.top:
        named = [module for module in survey.modules() if module.name.lower() == hdl.top.lower()]
        if not named:
            raise DesignError(
                f"there is no module {hdl.top!r}{suggestion(hdl.top, (own.name for own in survey.modules()))}"
            )
        top = survey.sources(named[0])
    elif hdl.registers or parameters:
        raise DesignError("--state and --param need one top module; name it with --top")
    name = os.path.basename(os.path.abspath([*hdl.all_lists, *paths][0]))
    project = project_of(name, survey, top, seconds, registers=hdl.registers, draws=draws, jobs=jobs)
    return project._replace(notes=[*sources.notes, *(() if has_folder else project.notes)])


def counts(project: Project) -> str:
    parts = [
        f"{counted(len(project.machines), 'machine')} in {counted(project.modules, 'module')}",
        counted(len(project.findings) + len(project.notes), "warning"),
    ]
    return ", ".join([*parts, *[f"{len(project.unread)} not checked"] * bool(project.unread)])


def undecided_line(undecided: Mapping[str, int]) -> str:
    names = ", ".join(list(undecided)[:MOST_NAMED]) + (", ..." if len(undecided) > MOST_NAMED else "")
    questions = counted(sum(undecided.values()), "question")
    return f"left undecided: {questions} about {names}; --time-limit gives more time"


def page_of(project: Project) -> str:
    entries = [
        Entry(*machine, [own for own in project.findings if (own.module, own.machine) == machine[:2]])
        for machine in project.machines
    ]
    summary = [counts(project), *([undecided_line(project.undecided)] if project.undecided else [])]
    return project_page(f"The state machines of {project.name}", summary, entries, project.unread)
