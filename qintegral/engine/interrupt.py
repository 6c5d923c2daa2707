"""How a worker thread learns that its job has been given up. Ctrl-C reaches the main thread alone."""

import threading
from concurrent.futures import CancelledError

_thread = threading.local()


def watch(stop: threading.Event) -> None:
    """Make `check` in this thread answer to `stop`."""
    _thread.stop = stop


def check() -> None:
    """Abandon the running task if its job has stopped."""
    if hasattr(_thread, "stop") and _thread.stop.is_set():
        raise CancelledError
