"""Gives each array of a module one wire with all its words, so that a proof treats it as any register."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...model import limits

# Stands for the flip-flops of a memory that something writes.
STORAGE = "$storage"


def with_arrays_as_wires(module: Mapping[str, Any]) -> Mapping[str, Any]:
    wires, cells = dict(module["netnames"]), dict(module["cells"])
    for name, shape in module.get("memories", {}).items():
        ports = [cell for cell in cells.values() if memory_of(cell) == name]
        size = shape["width"] * shape["size"]
        if size > limits.ARRAY_BITS.most:  # Only the proof of a delay can read such a memory.
            continue
        nets = [f"{name} bit {position}" for position in range(size)]
        wires[name] = {"bits": nets, "attributes": {"init": _start_of(shape, ports, cells)}}
        if any(cell["type"].startswith("$memwr") for cell in ports):
            cells[f"{name} storage"] = {
                "type": STORAGE,
                "connections": {"Q": nets},
                "port_directions": {"Q": "output"},
                "parameters": {"MEMID": name},
                "attributes": {},
            }
    return {**module, "netnames": _joined_words(wires) | wires, "cells": cells}


def memory_of(cell: Mapping[str, Any]) -> str | None:
    name = cell["parameters"].get("MEMID")
    return name and name.removeprefix("\\")


def _start_of(shape: Mapping[str, Any], ports: Sequence[Mapping[str, Any]], cells: Mapping[str, Any]) -> str:
    """The power-on value, with the most significant bit first."""
    width, start = shape["width"], ["x"] * (shape["width"] * shape["size"])
    sources: dict[int | str, int | str] = {}
    for cell in cells.values():
        if cell["type"] in ("$_BUF_", "$buf"):
            sources |= dict(zip(cell["connections"]["Y"], cell["connections"]["A"]))

    def level(net: int | str) -> str:
        for _ in sources:
            if net not in sources:
                break
            net = sources[net]
        return str(net) if net in ("0", "1") else "x"

    fillings = [cell for cell in ports if cell["type"].startswith("$meminit")]
    for cell in sorted(fillings, key=lambda cell: int(cell["parameters"].get("PRIORITY", "0"), 2)):
        address, data, enable = (
            [level(net) for net in cell["connections"].get(port, "1" * width)]
            for port in ("ADDR", "DATA", "EN")
        )
        first = (int("".join(reversed(address)) or "0", 2) - shape["start_offset"]) * width
        for position, bit in enumerate(data, first):
            if enable[position % width] == "1" and 0 <= position < len(start):
                start[position] = bit
    return "".join(reversed(start))


def _joined_words(wires: Mapping[str, Any]) -> dict[str, Any]:
    """Where Yosys has made registers of an array, they are called `pile[0]`, `pile[1]` and so on."""
    arrays: dict[str, dict[int, list[int | str]]] = {}
    for name, wire in wires.items():
        if form := re.fullmatch(r"([^$].*)\[(\d{1,5})\]", name):
            arrays.setdefault(form[1], {})[int(form[2])] = wire["bits"]
    joined = {}
    for name, words in arrays.items():
        width = max(map(len, words.values()))
        if width * max(words) <= limits.ARRAY_BITS.most:
            bits = [net for index in range(max(words) + 1) for net in words.get(index, ["x"] * width)]
            joined[name] = {"bits": bits, "attributes": {}}
    return joined
