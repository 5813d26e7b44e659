"""Compiles the search once for each machine and each version of its code."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numba
import numpy as np
from numba.core.caching import UserWideCacheLocator
from platformdirs import user_cache_dir

from ...logic import netlist
from ...tools.progress import progress
from .anneal import run
from .memory import KERNELS
from .records import Circuit, Solver, Work, dtype_of

TYPES = {
    "int": numba.int64,
    "float": numba.float64,
    "bool": numba.boolean,
    "None": numba.none,
    "Words": numba.int64[:],
    "Signature": numba.int64[::1],
    "Divisors": numba.uint16[:],
    "Work": numba.from_dtype(dtype_of(Work)),
    "Circuit": numba.from_dtype(dtype_of(Circuit)),
    "Solver": numba.from_dtype(dtype_of(Solver)),
}


def _compile_as_annotated() -> None:
    """Left alone, Numba compiles a function again for each kind of integer that it is called with."""
    for function in KERNELS:
        *arguments, result = (TYPES[name] for name in function.py_func.__annotations__.values())
        function.compile(result(*arguments))
        function.disable_compile()


def _folder() -> Path:
    """Numba's own cache notices a change only in the file of the function that it is given."""
    files = [Path(netlist.__file__), *sorted(Path(__file__).parent.glob("*.py"))]
    setting = repr((numba.__version__, sys.version)).encode()
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files) + setting).hexdigest()
    return Path(user_cache_dir("fsm2hdl", appauthor=False), "kernel", digest[:16])


class ByContent(UserWideCacheLocator):
    """Lets every installation of the same code share one compilation."""

    def get_cache_path(self) -> str:
        return str(_folder())

    def get_source_stamp(self) -> None:
        return None


@cache
def compiled_run() -> Callable[[np.ndarray, int, float], int]:
    if not any(_folder().glob("*.nbc")):
        progress("preparing the search for this machine; this happens once and takes about a minute")
        _compile_as_annotated()
    signature = numba.int64(TYPES["Work"][::1], numba.int64, numba.float64)
    usual = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{ByContent.__name__}"
    try:
        return numba.njit(signature, cache=True, nogil=True, _nrt=False)(run)
    except (RuntimeError, OSError):  # There is nowhere to keep the result.
        return numba.njit(signature, nogil=True, _nrt=False)(run)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual
