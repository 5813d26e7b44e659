"""The winner of an earlier search. Whoever reads it proves it again."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..logic.netlist import Column, Cube, Flop, Formula, Gate, Meaning, Netlist, Restart, Role, Witness
from ..model.errors import DesignError
from ..rtl.emit import emit
from ..tools.files import cache_folder, write_files
from ..tools.wasm import versions
from .entries import Entry, Field


@cache
def own_code() -> str:
    files = sorted(Path(__file__).parent.parent.rglob("*"))
    return hashlib.sha256(
        b"".join(file.read_bytes() for file in files if file.suffix in (".py", ".v"))
    ).hexdigest()


def place_of(field: Field) -> Path:
    """The name stands for everything that the result depends on, the search's own code included."""
    texts = [*field.texts, *(emit(circuit.module, "verilog") for circuit in field.streams)]
    key = hashlib.sha256(
        repr(
            (
                own_code(),
                versions(),
                field.goal,
                field.is_free,
                field.tables,
                texts,
                sorted(field.rules.registered),
            )
        ).encode()
    )
    return Path(cache_folder(), "search", f"{key.hexdigest()}.json")


def save(place: Path, entry: Entry) -> None:
    with suppress(DesignError):
        write_files({str(place): json.dumps(entry)})


def _meaning(saved: Any) -> Meaning:
    if isinstance(saved, int):
        return saved
    return Column(*saved) if len(saved) == 1 else Formula(tuple(map(_meaning, saved[0])), saved[1])


def load(place: Path) -> Entry:
    """Raises one of many errors if the file is missing or damaged."""
    plan, netlist, witness = json.loads(place.read_text())
    if netlist is not None:
        netlist = Netlist(*netlist)
        flops, gates = (Flop(*flop) for flop in netlist.flops), (Gate(*gate) for gate in netlist.gates)
        netlist = netlist._replace(
            flops=[f._replace(restart=Restart(f.restart), meaning=_meaning(f.meaning)) for f in flops],
            gates=[gate._replace(fanins=tuple(gate.fanins), role=Role(gate.role)) for gate in gates],
        )
    if witness is not None:
        facts, ties = witness
        witness = Witness(
            [[Cube(*cube) for cube in table] for table in facts], [(bit, _meaning(tie)) for bit, tie in ties]
        )
    return Entry(plan, netlist, witness)
