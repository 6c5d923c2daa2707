"""Atomic writes: a reader finds the old file or the new one, never a part."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from qintegral.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a stream whose content takes the place of `path` once the block has ended without error."""
    if path.exists() and not path.is_file():  # a pipe or a device must be written, not replaced
        with open(path, "wb") as stream:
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
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_sealed(path: Path, header: bytes, content: bytes) -> None:
    """Write a header, the content, and the SHA-256 of both."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as stream:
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
    if not (path.exists() and not path.is_file()) and not os.access(f"{path.parent}/.", os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only. Name a file in a writable folder.")


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """As `replacing`, for a file that the user named: a failure is an `InputError`."""
    try:
        with replacing(path) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Name a file in a writable folder with free space."
        ) from error
