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
from qintegral.files import replacing

VERSION = 1
_DIGEST_BYTES = 32


class Cache:
    """A folder of results, which several processes may share."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._warned = False

    def read(self, task: Task) -> Array | None:
        """The result of the task, if a sound file holds it."""
        header, file = _header(task), self._file(task)
        try:
            if not file.is_file() or file.stat().st_size != len(header) + 4 * math.prod(task.shape) + _DIGEST_BYTES:
                return None
            content = file.read_bytes()
        except OSError:
            return None
        body, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
        if not body.startswith(header) or hashlib.sha256(body).digest() != digest:
            return None
        return np.frombuffer(body, "<i4", offset=len(header)).reshape(task.shape).astype(np.float32)

    def write(self, task: Task, residues: Array) -> None:
        """Keep a result. If that fails, warn once and carry on."""
        body = _header(task) + residues.astype("<i4").tobytes()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._file(task)) as stream:
                stream.write(body + hashlib.sha256(body).digest())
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
