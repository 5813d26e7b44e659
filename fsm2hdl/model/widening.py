"""A design with lanes, as the design that its circuit is checked against."""

from __future__ import annotations

from .attributes import is_on
from .design import Design, check_pins
from .errors import DesignError
from .limits import LANE_BITS, LANES
from .reshape import pinned
from .streams import Lanes, Unrolled


def with_lanes(design: Design, lanes: Lanes) -> Design:
    """Refuses what no wide circuit could honour."""
    LANES.check(lanes.count, lanes.location)
    if lanes.count < 1:
        raise DesignError("a design needs at least one lane", lanes.location)
    design = design._replace(lanes=lanes)
    if lanes.is_plain:
        return design
    for port in (*design.inputs, *design.outputs):
        LANE_BITS.check(port.width * lanes.count_of(port), port.location)
    for item in design.stored:
        if any(name.lower() == "async_reg" and is_on(setting) for name, setting in item.attributes):
            raise DesignError(
                f"{item.name!r} is part of a synchronizer, which lanes would turn into plain wires; "
                "synchronize the input outside this design",
                lanes.location or design.location,
            )
    check_pins(widened(design))
    return design


def widened(design: Design) -> Design:
    """The ports are as wide as the circuit's. Parameters have their defaults."""
    lanes = design.lanes
    if lanes.is_plain:
        return design
    plain = pinned(design)._replace(lanes=Lanes())
    inputs = [lanes.widened(port) for port in plain.inputs]
    if lanes.length:
        inputs.append(lanes.length_port)
    return plain._replace(
        inputs=tuple(inputs),
        outputs=tuple(lanes.widened(port) for port in plain.outputs),
        body=Unrolled(plain, lanes),
        examples=(),
    )


def lanes_of(design: Design) -> tuple[Design, Lanes]:
    """One lane of a widened design, and how many there are. Any other design is its own only lane."""
    return design.body if isinstance(design.body, Unrolled) else (design, Lanes())


def as_written(design: Design) -> Design:
    """The reverse of `widened`."""
    plain, lanes = lanes_of(design)
    return design if plain is design else plain._replace(lanes=lanes)
