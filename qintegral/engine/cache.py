"""Finished tasks on disk, one file each.

A file is a line of text that names the format and the task, the residues as little-endian 32-bit integers,
and the SHA-256 of both. A file that is anything else is ignored, and replaced once the task has run again.
"""

import hashlib
import math
import warnings
from pathlib import Path

import numpy as np

from qintegral.engine.contraction import Task
from qintegral.field import Array
from qintegral.files import read_sealed, write_sealed

VERSION = 1


class Cache:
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
        name = hashlib.sha256(_header(task)).hexdigest()[:20]
        return self._folder / f"m{task.block.m}-n{task.block.n}-{name}.task"


def _header(task: Task) -> bytes:
    block = task.block
    return (
        f"qintegral task, version {VERSION}: m={block.m} sector={block.sector} upper={block.upper} "
        f"lower={block.lower} prime={task.prime} conjugate={task.conjugate}\n"
    ).encode()
