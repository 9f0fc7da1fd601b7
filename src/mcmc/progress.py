"""One progress bar, which appears only when the work turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE = 2.0  # seconds


def new_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=3600,
    )


@contextmanager
def progress_bar(label: str, total: float, show: bool | None) -> Iterator[Callable[[float], None]]:
    """A function to call with each amount done. By default only a terminal or notebook shows it."""
    if show is None:
        show = sys.stderr.isatty() or "ipykernel" in sys.modules
    began, done = time.monotonic(), 0.0
    bar: Progress | None = None

    def advance(amount: float) -> None:
        nonlocal bar, done
        done += amount
        if bar:
            bar.update(bar.task_ids[0], completed=done)
        elif show and time.monotonic() - began > _PATIENCE:
            bar = new_bar()
            bar.update(bar.add_task(label, total=total), completed=done)
            bar.start()

    try:
        yield advance
    finally:
        if bar:
            bar.stop()
