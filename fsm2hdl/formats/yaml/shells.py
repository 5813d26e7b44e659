"""The key `shell`, by which an imported design names the author's text around it."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

from ...model import limits
from ...model.chart import Action, Define
from ...model.design import Design
from ...model.expr import FALSE
from ...model.shell import Shell, ShellFile, Spelt
from ..nodes import Node, parse_number
from .layout import Inline, dumped

KEYS = ("module", "core", "file", "before", "after", "cores", "probes", "includes", "defines", "parameters")
KEYS_OF_TEXT = ("language", "timescale")


def shell_text(shell: Shell, cores: Sequence[str], folder: str) -> str:
    """All paths are written from `folder`."""

    def relative(paths: Sequence[str]) -> list[str]:
        return [os.path.relpath(own, folder or ".").replace(os.sep, "/") for own in paths]

    paths = [file.path for file in shell.files]
    keys: dict[str, Any] = {
        "file": relative(paths)[shell.position],
        "module": shell.module,
        "core": shell.core,
        "language": shell.language,
        "timescale": shell.timescale,
        "before": relative(paths[: shell.position]),
        "after": relative(paths[shell.position + 1 :]),
        "cores": relative(cores),
        "probes": list(shell.probes),
        "includes": relative(shell.includes),
        "defines": list(shell.defines),
        "parameters": Inline({name: str(value) for name, value in shell.parameters.items()}),
    }
    return dumped({"shell": {key: value for key, value in keys.items() if value}})


def with_shell(design: Design, node: Node, include: Callable[[Node], Design]) -> Design:
    fields = node.fields("shell", [*KEYS, *KEYS_OF_TEXT], ["file", "module", "core"])

    def listed(key: str) -> Sequence[Node]:
        return fields[key].items(key) if key in fields else ()

    def path_of(item: Node) -> str:
        return os.path.normpath(os.path.join(os.path.dirname(node.source.name), item.name("a path")))

    files = []
    for item in (*listed("before"), fields["file"], *listed("after")):
        if not os.path.isfile(path := path_of(item)):
            raise item.error(f"cannot find the file {item.value!r}; a path is relative to this file")
        limits.HDL_BYTES.check(os.path.getsize(path), item.location)
        with open(path, "rb") as file:
            files.append(ShellFile(path, file.read()))
    given = fields["parameters"].entries("parameters") if "parameters" in fields else ()
    shell = Shell(
        fields["module"].name("the module"),
        tuple(files),
        len(listed("before")),
        fields["core"].name("the core"),
        tuple(map(include, listed("cores"))),
        tuple(item.name("a probe") for item in listed("probes")),
        tuple(map(path_of, listed("includes"))),
        tuple(item.text("a macro") for item in listed("defines")),
        fields["language"].choice("language", ["verilog", "sv", "vhdl"])
        if "language" in fields
        else "verilog",
        fields["timescale"].text("the timescale") if "timescale" in fields else None,
        {key.name("a parameter"): _value_of(value) for key, value in given},
    )
    for item in listed("probes"):
        if item.name("a probe") not in [port.name for port in design.outputs]:
            raise item.error(f"a probe is an output, and the design has no output {item.value!r}")
    if not shell.probes:
        return design._replace(shell=shell)
    core = design._replace(name=shell.core)
    return _without_probes(design, shell.probes)._replace(
        shell=shell._replace(core="", cores=(core, *shell.cores))
    )


def _value_of(node: Node) -> int:
    number = parse_number(text := node.text("a value"))
    return number[0] if number else Spelt(text)


def _without_probes(design: Design, probes: Sequence[str]) -> Design:
    """Each becomes a register or a wire again."""
    body = design.controller
    registers, defines, actions = list(body.registers), list(body.defines), list(body.actions)
    for port in (port for port in design.outputs if port.name in probes):
        if not port.registered:
            defines.append(Define(port._replace(default=FALSE), port.default))
            continue
        initial = None if port.starts_unknown else port.reset_value
        registers.append(port._replace(registered=False, hold=False, initial=initial))
        if not port.hold:
            actions.insert(0, Action(port.name, port.default))
    return design._replace(
        outputs=tuple(port for port in design.outputs if port.name not in probes),
        body=body._replace(registers=tuple(registers), defines=tuple(defines), actions=tuple(actions)),
        port_order=tuple(name for name in design.port_order if name not in probes),
        examples=(),
    )
