"""Telling the user how long to wait: a bar on a terminal, or one line anywhere else."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qintegral.jobs import machine

_BAR_SECONDS = 2
_NOTICE_SECONDS = 10
_thread = threading.local()


@contextmanager
def report(
    title: str, seconds: float, wanted: bool | None = None, *, workers: int = 1, elsewhere: bool = False
) -> Iterator[Callable[[float], None]]:
    """Report work that should take `seconds` on one core, and yield the function that counts seconds as done.

    Unless `wanted` decides, short work is silent. So is work inside other work that is being reported.
    """
    wall, on_terminal = seconds / workers, bool(sys.stderr and sys.stderr.isatty())
    silent = wanted is False or getattr(_thread, "reporting", False)
    announces = not silent and wall > _NOTICE_SECONDS and sys.stderr is not None
    draws = not silent and (wanted or (wall > _BAR_SECONDS and on_terminal))
    if announces:
        expected = machine.time_text(seconds if elsewhere else wall)
        print(f"{title}: expect about {expected}{' on one core' * elsewhere}.", file=sys.stderr)
    if not draws:
        yield lambda _: None
        return
    from tqdm import tqdm

    def advance(done: float) -> None:
        bar.total = max(bar.total, 1.01 * (bar.n + done))
        bar.update(done)

    style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=title, total=max(seconds, 1e-9), bar_format=style, smoothing=0, leave=False) as bar, _reporting():
        yield advance


@contextmanager
def count(title: str, total: int, *, wanted: bool) -> Iterator[Callable[[], object]]:
    """On a terminal, one bar for so many steps of unknown length. It yields the function that counts one as done."""
    if not (wanted and sys.stderr and sys.stderr.isatty()) or getattr(_thread, "reporting", False):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=total, leave=False) as bar, _reporting():
        yield bar.update


@contextmanager
def _reporting() -> Iterator[None]:
    _thread.reporting = True
    try:
        yield
    finally:
        _thread.reporting = False
