"""The process around a command: its streams, its errors and its exit status."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from qintegral.cli.parser import parse
from qintegral.errors import QIntegralError

_USER_ERROR = 2
_INTERRUPTED = 130


def run() -> NoReturn:
    """The program. Walking the objects of the imported libraries for garbage would take a fifth of a short run."""
    gc.set_threshold(100_000)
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
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            options = parse(sys.argv[1:] if argv is None else argv)
            status: int = options.run(options) or 0
        sys.stdout.flush()
    except QIntegralError as error:
        _say(f"error: {error}")
        return _USER_ERROR
    except MemoryError:
        _say("error: The memory ran out. Take fewer sites or fewer --workers.")
        return _USER_ERROR
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    except OSError as error:
        # Python would try again to flush the output as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 0
        _say(f"error: {error}. Check the disk and the place that the output goes to.")
        return _USER_ERROR
    return status


def _say(message: str) -> None:
    print(f"qintegral: {message}", file=sys.stderr)
