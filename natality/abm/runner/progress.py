"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def progress_bar(
    label: str, total: float, shown: bool | Callable[[float], None]
) -> Iterator[Callable[[float], None]]:
    """Yields the function that advances the bar. A function in its place is told each share."""
    if callable(shown):
        yield lambda amount: shown(amount / total)
        return
    if not shown:
        yield lambda amount: None
        return
    console = Console(stderr=True)
    with Progress(console=console, redirect_stdout=False, refresh_per_second=4) as progress:
        task = progress.add_task(label, total=total)
        yield lambda amount: progress.advance(task, amount)
