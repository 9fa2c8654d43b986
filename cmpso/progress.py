"""A progress bar on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

Advance = Callable[..., None]

_LOG_SECONDS = 30


@contextmanager
def progress_bar(title: str, total: float, *, shown: bool, done: float = 0) -> Iterator[Advance]:
    """Yields `advance(amount, note="")`. Off a terminal, a line is printed now and then."""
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
            note = f"about {timedelta(seconds=round(min(left, 1e9)))} left  {note}".rstrip()
            bar.update(task, advance=amount, note=note)
            if not console.is_terminal and now - logged > _LOG_SECONDS:
                logged = now
                console.out(f"{title}: {(done + gained) / total:.0%}, {note}", highlight=False)

        yield advance
