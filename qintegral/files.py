"""Atomic writes: a reader finds the old file or the new one, never a part."""

import hashlib
import os
import re
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from qintegral.errors import InputError


@contextmanager
def replacing(path: Path, mode: int | None = None) -> Iterator[BinaryIO]:
    """Open a stream whose content takes the place of `path` once the block has ended without error."""
    if _is_stream(path):
        with open(path, "ab") as stream:
            yield stream
        return
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            os.chmod(draft, stat.S_IMODE(path.stat().st_mode) if mode is None else mode)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _is_stream(path: Path) -> bool:
    """A pipe, a device or an open descriptor must be written, not replaced, even if it leads to a file."""
    is_descriptor = re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/fd/\d+", os.path.abspath(path))
    return bool(is_descriptor) or (path.exists() and not path.is_file())


def write_sealed(path: Path, header: bytes, content: bytes, mode: int | None = None) -> None:
    """Write a header, the content, and the SHA-256 of both."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, mode) as stream:
        stream.writelines([header, content, hashlib.sha256(header + content).digest()])


def read_sealed(path: Path, header: bytes) -> bytes | None:
    """The content of a sound file that `write_sealed` wrote with this header, and otherwise None."""
    try:
        if not path.is_file():
            return None
        with open(path, "rb") as stream:
            rest = stream.read() if stream.read(len(header)) == header else b""
    except OSError:
        return None
    content, digest = rest[:-32], rest[-32:]
    return content if hashlib.sha256(header + content).digest() == digest else None


def require_writable(path: Path) -> None:
    """Fail now, not after a long computation, if the file that the user named cannot be written."""
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if _is_stream(path):
        return
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise InputError(f"Cannot write {path}: it is read-only. Name another file, or allow writing to this one.")
    if not os.access(f"{path.parent}/.", os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only. Name a file in a writable folder.")


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """As `replacing`, for a file that the user named: a failure is an `InputError`."""
    try:
        require_writable(path)
        with replacing(path) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Name a file in a writable folder with free space."
        ) from error
