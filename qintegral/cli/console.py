"""The process around a command: its streams, its errors and its exit status."""

import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from qintegral.cli.parser import parse
from qintegral.cli.tabulation import USER_ERROR, say
from qintegral.errors import QIntegralError

_INTERRUPTED = 130


def run() -> NoReturn:
    """The program. Walking the objects of the imported libraries for garbage would take a fifth of a short run."""
    gc.set_threshold(100_000)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # unwinding removes a half-written file
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            options = parse(sys.argv[1:] if argv is None else argv)
            status: int = options.run(options) or 0
        sys.stdout.flush()
    except QIntegralError as error:
        say(f"error: {error}")
        return USER_ERROR
    except MemoryError:
        say("error: The memory ran out. Take fewer sites or fewer --workers.")
        return USER_ERROR
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    except OSError as error:
        # Python would try again to flush the output as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 0
        say(f"error: {error}. Check the disk and the place that the output goes to.")
        return USER_ERROR
    return status
