"""Finished tasks: on disk, one file each, or in this process's memory.

A file is a line of text that names the format and the task, the residues as little-endian 32-bit integers,
and the SHA-256 of both. A file that is anything else is ignored, and replaced once the task has run again.
"""

import hashlib
import math
import threading
import warnings
from collections import OrderedDict
from pathlib import Path
from typing import TypeAlias

import numpy as np

from qintegral.arithmetic.arrays import Array
from qintegral.files import read_sealed, write_sealed
from qintegral.jobs.plan import Task

VERSION = 1
RECENT_BYTES = 400e6


class Folder:
    """A folder of results, which several processes may share."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._warned = False

    def read(self, task: Task) -> Array | None:
        """The result of the task, if a sound file holds it."""
        content = read_sealed(self._file(task), _header(task))
        if content is None or len(content) != 4 * math.prod(task.shape):
            return None
        return np.frombuffer(content, "<i4").reshape(task.shape).astype(np.float32)

    def write(self, task: Task, residues: Array) -> None:
        """Keep a result. If that fails, warn once and carry on."""
        try:
            write_sealed(self._file(task), _header(task), residues.astype("<i4").tobytes())
        except OSError as error:
            if not self._warned:
                self._warned = True
                warnings.warn(
                    f"Cannot write to the cache {self._folder}: {error.strerror or error}. The job goes on, "
                    "but could not resume. Name a writable folder with free space.",
                    RuntimeWarning,
                    stacklevel=2,
                )

    def _file(self, task: Task) -> Path:
        return self._folder / f"{task.stem}-{hashlib.sha256(_header(task)).hexdigest()[:20]}.task"


class Recent:
    """The results that were used last, up to `RECENT_BYTES`."""

    def __init__(self) -> None:
        self._results: OrderedDict[str, Array] = OrderedDict()
        self._lock, self.size = threading.Lock(), 0

    def read(self, task: Task) -> Array | None:
        """The result of the task, if it is still held."""
        with self._lock:
            if task.label in self._results:
                self._results.move_to_end(task.label)
            return self._results.get(task.label)

    def write(self, task: Task, residues: Array) -> None:
        """Hold a result, and let go of the oldest."""
        with self._lock:
            self.size += _bytes(residues) - _bytes(self._results.pop(task.label, None))
            self._results[task.label] = residues
            while self.size > RECENT_BYTES:
                self.size -= _bytes(self._results.popitem(last=False)[1])


Store: TypeAlias = Folder | Recent
recent = Recent()


def _bytes(residues: Array | None) -> int:
    return 0 if residues is None else residues.nbytes + 1000


def _header(task: Task) -> bytes:
    return f"qintegral task, version {VERSION}: {task.label}\n".encode()
