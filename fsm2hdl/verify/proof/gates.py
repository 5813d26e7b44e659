"""A module as Yosys reads it: flat, and with nothing optimized."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...model.errors import DesignError, Location, ToolError
from ...tools.process import scratch
from ...tools.yosys import yosys
from .arrays import with_arrays_as_wires

# A net's number, or "0", "1", "x" or "z".
Net = int | str
Cell = Mapping[str, Any]
FILE = "design.v"
POSITION = re.compile(r"design\.v:(\d+)")
# `proc` without `proc_rmdead`, which forgets that a simulator takes no arm of a case when its subject is X.
PROCESSES = ("clean", "prune", "init", "arst", "mux", "dlatch", "dff", "memwr", "clean")


class Gates(NamedTuple):
    """`module` is in Yosys's JSON. `lines` says where each line of the text came from, if that is known."""

    module: Mapping[str, Any]
    origin: str
    lines: Sequence[Location] = ()
    is_zero_past_ends: bool = False

    @property
    def has_power_on_values(self) -> bool:
        memories = self.module.get("memories", {})
        wires = (wire for name, wire in self.module["netnames"].items() if name not in memories)
        starts = (wire["attributes"].get("init", "") for wire in wires)
        if any(set(start) & {"0", "1"} for start in starts):
            return True
        kinds = {cell["type"].removesuffix("_v2") for cell in self.module["cells"].values()}
        return kinds >= {"$meminit", "$memwr"}

    def error(self, item: Cell, message: str) -> DesignError:
        """An error at a cell or a wire."""
        return _located(item["attributes"].get("src", ""), message, self.origin, self.lines)


def _located(place: str, message: str, origin: str, lines: Sequence[Location]) -> DesignError:
    numbers = [int(number) for number in POSITION.findall(place) if 0 < int(number) <= len(lines)]
    if numbers:
        return DesignError(message, lines[numbers[-1] - 1])
    return DesignError(f"{origin}: {message}")


def read_gates(
    files: Mapping[str, str],
    reader: Sequence[str],
    top: str,
    origin: str,
    lines: Sequence[Location] = (),
    parameters: Mapping[str, str] = {},
    also_named: Iterable[str] = (),
) -> Gates:
    """`reader` are the commands that read `files`, and `also_named` the user's names that stand in them.

    No pass here may treat an X as a value of its choosing.
    """
    for name in (top, *parameters, *also_named):
        if not re.fullmatch(r"[A-Za-z_][\w$]*", name, re.ASCII):
            raise DesignError(f"{name!r} is not a plain Verilog name")
    changes = "".join(f" -chparam {name} {value}" for name, value in parameters.items())
    hierarchy = f"hierarchy -check -top {top}"
    script = [
        "setattr -mod -unset keep_hierarchy",
        "setattr -unset keep_hierarchy",
        *(f"proc_{step}" for step in PROCESSES),
        "flatten -wb -noscopeinfo",
        "insbuf",  # Each connection becomes a cell, so that two drivers of a net stay two.
        "hierarchy -purge_lib",
        "write_json gates.json",
    ]
    with scratch(dict(files)) as folder:
        finished = yosys([*reader, hierarchy + changes, *script], folder)
        if parameters and finished.status and "modules_.count" in finished.output:
            # Yosys fails that assertion if it must read the module again, as for an array's word on a port.
            settings = "".join(f" -set {name} {value}" for name, value in parameters.items())
            finished = yosys([*reader, f"chparam{settings} {top}", hierarchy, *script], folder)
        printed, log = finished.output if finished.status else "", folder / "yosys.log"
        if finished.status and log.exists():
            printed += log.read_text(errors="replace")
        if error := re.search(r"(design\.v:\S+) error: (.*)", printed) or re.search(
            "(.*)ERROR: ?(.*)", printed
        ):
            cause = error[2].replace(FILE, "line")
            raise _located(error[0], f"Yosys cannot read this: {cause}", origin, lines)
        finished.check("Yosys")
        modules = json.loads((folder / "gates.json").read_text(errors="replace"), strict=False)["modules"]
    for module in modules.values():
        if "top" in module["attributes"]:
            return Gates(with_arrays_as_wires(module), origin, lines)
    raise ToolError(f"Yosys wrote no module {top}")


def parameter(cell: Cell, name: str) -> int:
    value = cell["parameters"].get(name, 0)
    return value if isinstance(value, int) else int(value, 2)


def pins_of(cell: Cell, direction: str) -> Iterator[Net]:
    """A cell of an unknown module may read all of its pins."""
    ways = cell.get("port_directions", {})
    for pin, nets in cell["connections"].items():
        if ways.get(pin, "input") in (direction, "inout"):
            yield from nets


def rewired(cell: Cell, instead: Callable[[Net], Net]) -> Cell:
    pins = {pin: list(map(instead, nets)) for pin, nets in cell["connections"].items()}
    return {**cell, "connections": pins}
