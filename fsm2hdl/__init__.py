"""Compile finite state machines to minimized, proven Verilog, SystemVerilog, VHDL and Amaranth.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .lazy import import_named
from .model.errors import DesignError, Error, LimitError, ToolError, VerificationError

if TYPE_CHECKING:
    from .api import Circuit, Fsm, Minimization, Run, Verdict, from_dict, load, loads, optimize_design

__version__ = "0.3.0"
__all__ = [
    "Circuit",
    "DesignError",
    "Error",
    "Fsm",
    "LimitError",
    "Minimization",
    "Run",
    "ToolError",
    "Verdict",
    "VerificationError",
    "from_dict",
    "load",
    "loads",
    "optimize_design",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts quickly.
    if name in __all__:
        return import_named(f".api:{name}", __package__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
