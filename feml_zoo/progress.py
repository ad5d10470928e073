"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from feml_zoo.parallel import is_first_rank

LOG_INTERVAL = 5.0


@contextmanager
def progress_bar(title: str, total: int, show: bool) -> Iterator[Callable[[int, str], None]]:
    """Yield ``report(done, note)``."""
    if not (show and is_first_rank()):
        yield lambda done, note: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        words = TextColumn("{task.description}", markup=False)
        with Progress(BarColumn(), TimeElapsedColumn(), words, console=Console(stderr=True)) as bar:
            task = bar.add_task(title, total=total)
            yield lambda done, note: bar.update(task, completed=done, description=f"{title} {note}")
    else:
        last = -LOG_INTERVAL

        def report(done: int, note: str) -> None:
            nonlocal last
            if done == total or time.monotonic() - last >= LOG_INTERVAL:
                last = time.monotonic()
                print(f"{title} {done}/{total} {note}", file=sys.stderr, flush=True)

        yield report
