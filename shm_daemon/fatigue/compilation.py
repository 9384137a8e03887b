"""Compiles kernels at import, so that no message waits for the compiler."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

P = ParamSpec("P")
R = TypeVar("R")

FLOAT = numba.float64
INTEGER = numba.int64
FLOAT_TRIPLE = numba.types.UniTuple(FLOAT, 3)
FLOATS = numba.types.Array(FLOAT, 1, "C", readonly=True)
WRITABLE_FLOATS = numba.types.Array(FLOAT, 1, "C")
INTEGERS = numba.types.Array(INTEGER, 1, "C", readonly=True)
FLOAT_GRID = numba.types.Array(FLOAT, 2, "C")
SINGLE_ROWS = numba.types.Array(numba.float32, 2, "C", readonly=True)
INTEGER_ROWS = numba.types.Array(INTEGER, 2, "C", readonly=True)

# Reordering a sum lets it use SIMD. The "nnan" and "ninf" flags would delete the NaN checks.
_FAST_MATH = {"reassoc", "contract", "nsz"}


class _LeanCache(FunctionCache):  # type: ignore[misc]
    """numba's own loads the whole compiler first, and SciPy if it is there. A cached kernel needs neither."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


def kernel(*argument_types: object) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile for these argument types, through numba's disk cache where one can be written."""

    def compile_function(function: Callable[P, R]) -> Callable[P, R]:
        options = {"fastmath": _FAST_MATH, "error_model": "numpy"}
        try:
            compiled = numba.njit(**options)(function)
            compiled._cache = _LeanCache(function)
            compiled.compile(argument_types)
            compiled.disable_compile()
        except Exception:  # noqa: BLE001 - A full disk or a torn cache file fails in many ways.
            compiled = numba.njit(argument_types, **options)(function)
        return cast("Callable[P, R]", compiled)

    return compile_function
