"""Modules that load on first use. A command then pays at start-up only for what it needs.

Pair each with a plain import under `TYPE_CHECKING`, so that readers, mypy and the layering test see it.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any


class _LazyModule:
    def __init__(self, name: str, package: str | None) -> None:
        self._place = name, package

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(*self._place), attribute)


def lazy_import(name: str, package: str | None = None) -> Any:
    return _LazyModule(name, package)


def import_named(name: str, package: str | None) -> Any:
    """What a table names as `module:attribute`."""
    module, attribute = name.split(":")
    return getattr(import_module(module, package), attribute)
