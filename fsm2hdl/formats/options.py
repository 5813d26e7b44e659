"""What a user can say about how a file is read."""

from __future__ import annotations

from collections.abc import Mapping


class ReadOptions(dict[str, int]):
    """The values of parameters. `sheet` picks one of a workbook, and `port_names` uses a KISS2 file's own."""

    def __init__(
        self, parameters: Mapping[str, int] = {}, sheet: str | None = None, port_names: bool = False
    ) -> None:
        super().__init__(parameters)
        self.sheet, self.port_names = sheet, port_names


def options_of(parameters: Mapping[str, int]) -> ReadOptions:
    return parameters if isinstance(parameters, ReadOptions) else ReadOptions(parameters)
