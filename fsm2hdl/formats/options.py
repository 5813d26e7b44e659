"""What a user can say about how a file is read."""

from __future__ import annotations

from collections.abc import Mapping

from ..model.design import Design
from ..model.widening import with_lanes


class ReadOptions(dict[str, int]):
    """The values of parameters. `sheet` picks one of a workbook, and `port_names` uses a KISS2 file's own.

    `lanes` takes the place of the file's number of lanes.
    """

    def __init__(
        self,
        parameters: Mapping[str, int] = {},
        sheet: str | None = None,
        port_names: bool = False,
        lanes: int | None = None,
    ) -> None:
        super().__init__(parameters)
        self.sheet, self.port_names, self.lanes = sheet, port_names, lanes


def with_chosen_lanes(design: Design, parameters: Mapping[str, int]) -> Design:
    count = options_of(parameters).lanes
    if count is None:
        return design
    return with_lanes(design, design.lanes._replace(count=count))


def options_of(parameters: Mapping[str, int]) -> ReadOptions:
    return parameters if isinstance(parameters, ReadOptions) else ReadOptions(parameters)
