"""Running independent tasks: in line, on threads, or on the user's executor.

The kernels and BLAS release Python's lock, so threads use every core. They need no main guard, share their
tables, and cannot be left behind. Each runs BLAS on one thread.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from qintegral.arithmetic import interrupt
from qintegral.arithmetic.arrays import Array
from qintegral.errors import QIntegralError
from qintegral.jobs import blas, progress
from qintegral.jobs.options import Options

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_THREADS_PAY_SECONDS = 0.3
"""A longer job leaves the main thread even with one worker, so that Ctrl-C need not wait for a kernel."""

_WAKE_SECONDS = 0.2
"""On Windows, Ctrl-C cannot interrupt a wait that has no timeout."""


class Job:
    """The workers and the progress bar of one computation. See `start_job`."""

    def __init__(self, executor: Executor | None, advance: Callable[[float], None], *, is_users: bool) -> None:
        self._executor, self.advance, self._is_users = executor, advance, is_users

    def run(self, function: Callable[[_Task], _Result], tasks: Sequence[_Task]) -> Iterator[tuple[_Task, _Result]]:
        """Yield each task with its result, as it finishes."""
        if self._executor is None:
            yield from ((task, function(task)) for task in tasks)
            return
        futures: dict[Future[_Result], _Task] = {}
        finished: SimpleQueue[Future[_Result]] = SimpleQueue()
        try:
            for task in tasks:
                future = self._executor.submit(partial(_limited, function) if self._is_users else function, task)
                futures[future] = task
                future.add_done_callback(finished.put)
            while futures:
                future = _next(finished)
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


@contextmanager
def start_job(title: str, seconds: float, options: Options) -> Iterator[Job]:
    """Open a job that is expected to take `seconds` on one core."""
    executor, is_users = options.executor, options.executor is not None
    with ExitStack() as stack:
        advance = stack.enter_context(
            progress.report(title, seconds, options.progress, workers=options.workers, elsewhere=is_users)
        )
        stack.enter_context(blas.one_thread())
        if executor is None and seconds > _THREADS_PAY_SECONDS:
            stop = interrupt.new_flag()
            executor = ThreadPoolExecutor(options.workers, "qintegral", _start_worker, (stop,))
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
            stack.callback(stop.fill, 1)
        yield Job(executor, advance, is_users=is_users)


def _start_worker(stop: Array) -> None:
    interrupt.watch(stop)
    blas.limit_this_worker()


def _limited(function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with blas.one_thread():
        return function(task)


def _next(queue: SimpleQueue[Any]) -> Any:
    while True:
        with suppress(Empty):
            return queue.get(timeout=_WAKE_SECONDS)
