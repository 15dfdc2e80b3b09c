"""Numba compilation with a cache that cannot go stale."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile without the GIL, and cache the machine code wherever a folder can be written.

    Numba notices edits to a function's own file only. So the name under which it is cached
    carries a digest of all the compiled code and the constants that its file can reach.
    """
    function.__qualname__ += "_" + _digest(function.__module__)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError, AttributeError):
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):
    """A crash or a full disk can leave a cache file empty or cut. Then compile again."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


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
    found: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) in found:
            continue
        names = vars(sys.modules[name])
        found[name] = Path(names["__file__"]).read_bytes()
        for key, value in names.items():
            if hasattr(value, "py_func"):
                waiting.append(value.py_func.__module__)
            elif isinstance(value, int | float | tuple | np.generic | np.dtype):
                found[name] += f"{key} {value!r}".encode()
            elif isinstance(value, type):
                found[name] += repr(getattr(value, "_fields", "")).encode()
    found[__name__] = Path(__file__).read_bytes()
    return hashlib.sha256(b"".join(found[name] for name in sorted(found))).hexdigest()[:10]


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


def only_version(function: Any) -> Callable[..., Any] | None:
    """After a call: the same, for further arguments of just those types, if it has no other."""
    versions = list(function.overloads.values())
    return versions[0].entry_point if len(versions) == 1 else None


def without_dispatch(function: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel for just these types. Numba is slow to find those of large tuples anew."""
    return function.compile(tuple(map(numba.typeof, arguments)))


@intrinsic
def prefetch(typing_context: Any, array: Any, position: Any) -> Any:
    """Start to load an item, without waiting for it. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        data = context.make_array(array)(context, builder, values[0]).data
        item = builder.gep(data, [context.cast(builder, values[1], position, numba.int64)])
        builder.call(function, [builder.bitcast(item, pointer), word(0), word(2), word(1)])

    return numba.void(array, position), generate
