"""How a worker thread learns that its job has been given up. Ctrl-C reaches the main thread alone."""

import threading
from concurrent.futures import CancelledError

import numpy as np

from qintegral.arithmetic.arrays import Array

_thread = threading.local()
_NEVER = np.zeros(1, dtype=np.uint8)


def new_flag() -> Array:
    """A byte that the job sets to stop its workers. It is an array so that compiled kernels can read it."""
    return np.zeros(1, dtype=np.uint8)


def watch(stop: Array) -> None:
    """Make this thread answer to `stop`."""
    _thread.stop = stop


def flag() -> Array:
    """The byte that this thread answers to."""
    return getattr(_thread, "stop", _NEVER)


def check() -> None:
    """Abandon the running task if its job has stopped."""
    if flag()[0]:
        raise CancelledError
