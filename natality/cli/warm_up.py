"""Shorten the first run by compiling the tallies and the PDE on another core meanwhile."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from natality.abm.runner.workers import available_cores

_FILL_THE_CACHE = """
import natality as nt
from natality.abm.kernel.engine import NumbaEngine
from natality.model.schedules.resolve import resolve
NumbaEngine(resolve(nt.Scenario(years=1))).compile_the_books()
nt.project(nt.Scenario(years=1, rules=[{}]))
"""
_RULES = {
    "natality.abm.kernel.lives": "",
    "natality.abm.kernel.spells.lives": "nt.Immigration(1)",
    "natality.abm.kernel.yearly.passes": "nt.Crowding(1)",
}
"""For each kernel, what makes a scenario need the PDE that goes with it."""


class _Helper(event.Listener):
    process: "subprocess.Popen[bytes] | None" = None

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if module in _RULES and self.process is None and available_cores() > 1:
            # -P keeps the working folder off the import path.
            command = [sys.executable, "-P", "-c", _FILL_THE_CACHE.format(_RULES[module])]
            self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)

    def on_end(self, ended: Any) -> None:
        """The helper ends by itself."""


@contextmanager
def compiling_the_pde_alongside() -> Iterator[None]:
    """Nothing starts if the engine is cached. If the helper fails, the PDE compiles as usual."""
    helper = _Helper()
    try:
        with event.install_listener("numba:compile", helper):
            yield
    except BaseException:
        if helper.process:
            helper.process.kill()
        raise
    finally:
        if helper.process:
            helper.process.wait()
