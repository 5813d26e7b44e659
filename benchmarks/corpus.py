"""The hand-written controllers of the corpus. Their sources are unpacked where FSM2HDL_RTL says."""

import csv
import os
from pathlib import Path

from fsm2hdl.hdl.sources import Sources

VHDL = "pythondata_cpu_microwatt/vhdl"
ENTITIES = ("wishbone_debug_master", "spi_rxtx")


def rows(table="expected.csv"):
    with Path(os.environ["FSM2HDL_CORPUS"], "rtl", table).open() as file:
        return list(csv.DictReader(file))


def sources_of(row):
    files, includes = (
        [os.path.join(os.environ["FSM2HDL_RTL"], path) for path in row[key].split()]
        for key in ("files", "includes")
    )
    return Sources(files, row["top"], includes, ["SYNTHESIS"])


def vhdl_sources(entity):
    """By default spi_rxtx samples its input on the falling edge."""
    files = [
        os.path.join(os.environ["FSM2HDL_RTL"], VHDL, f"{name}.vhdl") for name in ("wishbone_types", entity)
    ]
    return Sources(files, entity, parameters={"INPUT_DELAY": 0} if entity == "spi_rxtx" else {})
