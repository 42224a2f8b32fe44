"""Progress on stderr: a bar on a terminal, a line now and then in a log, nothing for short work."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from scsakit.cli.messages import say

_SECONDS_BEFORE_BAR = 0.5
_SECONDS_BETWEEN_LINES = 5.0


@contextmanager
def progress_bar(label: str | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. Print results after the block."""
    on_terminal = sys.stderr.isatty()
    due = time.monotonic() + (_SECONDS_BEFORE_BAR if on_terminal else _SECONDS_BETWEEN_LINES)
    bar: Any = None
    lock = threading.Lock()

    def report(fraction: float) -> None:
        nonlocal bar, due
        with lock:
            if label is None or time.monotonic() < due:
                return
            if on_terminal:
                bar = bar or cleanup.enter_context(_rich_bar(label))
                bar.update(bar.task_ids[0], completed=fraction)
            else:
                say(f"{label}: {fraction:.0%}")
                due = time.monotonic() + _SECONDS_BETWEEN_LINES

    with ExitStack() as cleanup:
        yield report


def _rich_bar(label: str) -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task(label, total=1.0)
    return bar
