"""A progress bar on standard error."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

Advance = Callable[..., None]

_LOG_SECONDS = 30


@contextmanager
def progress_bar(
    title: str, total: float, *, shown: bool, done: float = 0, deadline: float = math.inf
) -> Iterator[Advance]:
    """Show a bar for as long as the `with` block runs. Off a terminal, a line now and then.

    Parameters
    ----------
    title : str
    total : float
        The amount of work in all.
    shown : bool
        Whether to show anything.
    done : float
        The work that was done before.
    deadline : float
        A time of the monotonic clock at which the work ends, finished or not.

    Yields
    ------
    callable
        `advance(amount, note="")` moves the bar.
    """
    if not shown:
        yield lambda amount, note="": None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    started = logged = time.monotonic()
    gained = 0.0
    columns: list[Any] = [
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
    ]
    with progress.Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=total, completed=int(done), note="")

        def advance(amount: float, note: str = "") -> None:
            nonlocal gained, logged
            gained += amount
            now = time.monotonic()
            left = (now - started) * max(total - done - gained, 0) / max(gained, 1e-9)
            left = max(min(left, deadline - now), 0)
            # Under a time limit, whichever end is nearer sets the share.
            completed = max(done + gained, total * (now - started) / max(deadline - started, 1e-9))
            completed = min(completed, total)
            note = f"about {timedelta(seconds=round(min(left, 1e9)))} left  {note}".rstrip()
            bar.update(task, completed=completed, note=note)
            if not console.is_terminal and now - logged > _LOG_SECONDS:
                logged = now
                with suppress(OSError):  # a log on a full disk must not end the work
                    print(f"{title}: {completed / total:.0%}, {note}", file=sys.stderr)

        yield advance
