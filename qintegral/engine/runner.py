"""Running independent tasks: in line, on threads, or on the user's executor, with a progress bar.

The kernels and BLAS release Python's lock, so threads use every core. They need no main guard, share the
cross matrices, and cannot be left behind. Each runs BLAS on one thread.
"""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from qintegral import machine
from qintegral.engine import interrupt
from qintegral.engine.options import Options
from qintegral.errors import QIntegralError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_THREADS_PAY_SECONDS = 0.3
"""A longer job leaves the main thread even with one worker, so that Ctrl-C need not wait for a kernel."""

_BAR_SECONDS = 2
_NOTICE_SECONDS = 60


class _OneBlasThread:
    """A scope, shared by all threads, in which BLAS starts no threads of its own."""

    def __init__(self) -> None:
        self._lock, self._users, self._exit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._exit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._exit.close()


_one_blas_thread = _OneBlasThread()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _perform(function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with _one_blas_thread:
        return function(task)


class Job:
    """The workers and the progress bar of one computation. See `start_job`."""

    def __init__(self, executor: Executor | None, bar: Any, *, is_users: bool) -> None:
        self._executor, self._bar, self._is_users = executor, bar, is_users

    def run(self, function: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> Iterator[tuple[_Task, _Result]]:
        """Yield each task with its result, as it finishes."""
        if self._executor is None:
            yield from ((task, _perform(function, task)) for task in tasks)
            return
        futures: dict[Future[_Result], _Task] = {}
        try:
            for task in tasks:
                futures[self._executor.submit(_perform, function, task)] = task
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except Exception as error:
            if not self._is_users or isinstance(error, QIntegralError):
                raise
            raise QIntegralError(
                f"The executor could not run a task: {error!r}. Check that it is open, and that its workers have "
                "qintegral and enough memory. With a cache, the job resumes where it was."
            ) from error
        finally:
            for future in futures:
                future.cancel()

    def advance(self, seconds: float) -> None:
        """Move the bar by work that was expected to take so long on one core."""
        if self._bar is not None:
            self._bar.total = max(self._bar.total, 1.01 * (self._bar.n + seconds))
            self._bar.update(seconds)


@contextmanager
def start_job(title: str, seconds: float, options: Options) -> Iterator[Job]:
    """Open a job that is expected to take `seconds` on one core.

    With `progress=None`, a long job draws a bar on a terminal, and a job of minutes announces itself anywhere.
    """
    workers, executor, progress = options.workers, options.executor, options.progress
    with ExitStack() as stack:
        wall = seconds / workers
        if progress is not False and wall > _NOTICE_SECONDS:
            expected = machine.time_text(wall if executor is None else seconds)
            print(f"{title}: expect about {expected}{' on one core' if executor else ''}.", file=sys.stderr)
        bar = None
        if progress or (progress is None and wall > _BAR_SECONDS and sys.stderr and sys.stderr.isatty()):
            from tqdm import tqdm

            style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            bar = stack.enter_context(tqdm(desc=title, total=seconds, bar_format=style, smoothing=0, leave=False))
        stack.enter_context(_one_blas_thread)
        if executor is None and seconds > _THREADS_PAY_SECONDS:
            stop = interrupt.new_flag()
            executor = ThreadPoolExecutor(workers, "qintegral", interrupt.watch, (stop,))
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
            stack.callback(stop.fill, 1)
        yield Job(executor, bar, is_users=options.executor is not None)
