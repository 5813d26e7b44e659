"""The public hand-written controllers. `make` unpacks their sources, unless FSM2HDL_RTL names a folder."""

import csv
import os
from pathlib import Path

from fsm2hdl.hdl.sources import Sources

TABLES = Path(__file__).parent / "public"
SOURCES = Path(os.environ.get("FSM2HDL_RTL") or Path(__file__).parent.parent / ".venv" / "sources")
VHDL = "pythondata_cpu_microwatt/vhdl"
ENTITIES = ("wishbone_debug_master", "spi_rxtx")


def rows(table="controllers.csv"):
    with (TABLES / table).open() as file:
        return list(csv.DictReader(file))


def sources_of(row):
    files, includes = (
        [os.path.join(SOURCES, path) for path in row[key].split()] for key in ("files", "includes")
    )
    return Sources(files, row["top"], includes, ["SYNTHESIS"])


def vhdl_sources(entity):
    """By default spi_rxtx samples its input on the falling edge."""
    files = [os.path.join(SOURCES, VHDL, f"{name}.vhdl") for name in ("wishbone_types", entity)]
    return Sources(files, entity, parameters={"INPUT_DELAY": 0} if entity == "spi_rxtx" else {})
