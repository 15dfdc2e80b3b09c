"""Numba compilation with a cache that cannot go stale."""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[1]


def kernel(function: Function, **options: Any) -> Function:
    """Compile without the GIL, and cache the machine code wherever a folder can be written.

    Numba notices edits to a function's own file only. So the name under which it is cached
    carries a digest of every module of this package that its file imports, at any depth.
    """
    function.__qualname__ += "_" + _digest(function.__module__)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def helper(function: Function, **options: Any) -> Function:
    """A part of a kernel, compiled into its callers. It cannot allocate or be called from Python.

    In return it counts no references, which is most of the cost of passing it many arrays.
    """
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **bare, **options)(function))


def inline(function: Function) -> Function:
    """A helper that is always inlined, so that the loop around it can vectorise."""
    return helper(function, forceinline=True)


def sequence(function: Function) -> Function:
    """A helper that mainly calls others. It is merged into its caller before compilation, since
    every level of calls optimises all the code below it once more."""
    return helper(function, inline="always")


def vector_sums(function: Function) -> Function:
    """A helper whose sums may be reordered. The simulation never uses it: it must be bit-exact."""
    return helper(function, fastmath={"reassoc", "contract", "nsz"})


@cache
def _digest(module: str) -> str:
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            waiting += map(bytes.decode, re.findall(rb"(?m)^from (natality\S*) ", sources[name]))
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:10]


class _Announcer(event.Listener):
    """Says once that a pause is compilation. Loading from the cache raises no such event."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        cached = started.data["dispatcher"].targetoptions.get("nogil")
        if not self.announced and cached and module.startswith("natality."):
            self.announced = True
            logging.getLogger("natality").info("Compiling the kernels; later runs skip this.")

    def on_end(self, ended: Any) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _Announcer())
