"""The JSON file of a density matrix. docs/file-format.md describes it."""

import hashlib
import json
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz

from qintegral import limits
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.exact import degree
from qintegral.arithmetic.long_integers import integer_text
from qintegral.density import sectors
from qintegral.density.kinds import ExactNumbers, FloatNumbers, Numbers
from qintegral.errors import InputError
from qintegral.files import writing
from qintegral.inputs.spins import letters, sector_states
from qintegral.jobs import machine

FORMAT = "qintegral density matrix"
VERSION = 1
_CONVENTIONS = {
    "hamiltonian": "H = sum_j (Sx_j Sx_j+1 + Sy_j Sy_j+1 + Delta Sz_j Sz_j+1), S = sigma/2, Delta = cos(pi nu)",
    "state": "ground state of the infinite chain in zero field",
    "states": "u is up and d is down, one letter for each of sites, in that order",
    "rows": "rows[i][j] with j <= i is <states[i]|rho|states[j]>; rho is symmetric, and zero between sectors",
    "entries": "an entry lists one coefficient for each term of basis; their sum is divided by denominator",
}
_INTEGER = re.compile(r"-?[0-9]+")


class Stored(NamedTuple):
    """What a density matrix is made of."""

    numbers: Numbers
    sites: tuple[int, ...]
    blocks: Sequence[Array]


def save(path: Path, matrix: Stored) -> None:
    """Write the file atomically."""
    with writing(path) as stream:
        for line in lines(matrix):
            stream.write(line.encode())


def lines(matrix: Stored) -> Iterator[str]:
    """The text of the file, one row of a sector at a time."""
    header, text = _header(matrix), repr if matrix.numbers.error else integer_text
    digest = hashlib.sha256(_canonical(header))
    yield "{\n" + "".join(f"{json.dumps(key)}: {json.dumps(value)},\n" for key, value in header.items())
    yield '"sectors": [\n'
    for s, block in enumerate(matrix.blocks):
        yield f'{{"up": {s}, "states": {json.dumps(_states(len(matrix.sites), s))}, "rows": [\n'
        for i in range(block.shape[1]):
            row = _canonical([list(map(text, entry)) for entry in block[:, i, : i + 1].T.tolist()])
            digest.update(row)
            yield row.decode() + (",\n" if i + 1 < block.shape[1] else "\n")
        yield "]},\n" if s + 1 < len(matrix.blocks) else "]}\n"
    yield f'],\n"sha256": "{digest.hexdigest()}"\n}}\n'


def load(path: Path) -> Stored:
    """Read and check a file."""
    document = _parse(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a qintegral density matrix. Name a file that save() wrote.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer qintegral; this one reads version {VERSION}. Upgrade."
        )
    try:
        return _read(document)
    except KeyError as error:
        cause = f"the field {error} is missing"
    except InputError as error:
        cause = str(error)
    except (TypeError, ValueError, ArithmeticError, RecursionError):
        cause = "a field has the wrong form"
    raise InputError(f"{path} has been altered or damaged: {cause}. Restore it, or compute the matrix again.")


def _header(matrix: Stored) -> dict[str, Any]:
    numbers = matrix.numbers
    if isinstance(numbers, ExactNumbers):
        m, d = numbers.m, degree(numbers.m)
        terms = [divmod(k, d) for k in range(len(matrix.blocks[0]))]
        cosines = {0: "1", 1: f"2*cos(pi/{m})"}
        basis = [cosines.get(i, f"2*cos({i}*pi/{m})") + {0: "", 1: "/pi"}.get(j, f"/pi^{j}") for j, i in terms]
        kind = "exact", f"1/{m}", f"cos(pi/{m})", "0", basis, integer_text(numbers.denominator)
    else:
        kind = "numerical", repr(numbers.nu), repr(numbers.delta), repr(numbers.error), ["1"], "1"
    fields = dict(zip(("kind", "nu", "delta", "error", "basis", "denominator"), kind, strict=True))
    return {
        "format": FORMAT,
        "version": VERSION,
        "conventions": _CONVENTIONS,
        "sites": list(matrix.sites),
        **fields,
    }


def _states(n: int, sector: int) -> list[str]:
    return [letters(state) for state in sector_states(n, sector)]


def _canonical(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def _parse(path: Path) -> Any:
    remedy = "Restore it, or compute the matrix again."
    try:
        if path.is_char_device():
            raise InputError(f"{path} is a device. Name a file that save() wrote.")
        machine.require_memory(8 * path.stat().st_size, f"Reading {path}", "Use a machine with more memory.")
        return json.loads(path.read_bytes())  # it recognises UTF-8, UTF-16 and a byte-order mark
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the name.") from error
    except RecursionError:
        raise InputError(
            f"{path} is nested too deeply to be a density matrix. Name a file that save() wrote."
        ) from None
    except json.JSONDecodeError as error:
        text = error.doc.strip()
        is_cut = text[:1] in "{" and text.count("{") > text.count("}") - (not text)
        cause = "is empty or cut short" if is_cut else f"is not valid JSON at line {error.lineno}"
        raise InputError(f"{path} {cause}. {remedy}") from None
    except UnicodeError:
        raise InputError(f"{path} is cut short, or is not text in UTF-8 or UTF-16. {remedy}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path} holds a bare number that is too long. {remedy}") from None


def _read(document: dict[str, Any]) -> Stored:
    header = {key: document[key] for key in _header(Stored(ExactNumbers(2), (), [np.zeros(1)]))}
    digest = hashlib.sha256(_canonical(header))
    for sector in document["sectors"]:
        for row in sector["rows"]:
            digest.update(_canonical(row))
    _require(digest.hexdigest() == document["sha256"], "its checksum does not match")
    sites, numbers = tuple(header["sites"]), _numbers(header)
    n = len(sites)
    _require(all(type(site) is int for site in sites) and 0 < len(set(sites)) == n, "its sites are malformed")
    _require(n <= limits.SITES and len(document["sectors"]) == n + 1, "it has the wrong number of sectors")
    blocks = [_block(sector, n, s, len(header["basis"]), numbers) for s, sector in enumerate(document["sectors"])]
    matrix = Stored(numbers, sites, blocks)
    _require(_header(matrix) == header, "its header is not that of this format")
    trace = sectors.trace(blocks)
    if isinstance(numbers, ExactNumbers):
        _require(trace[0] == numbers.denominator and not trace[1:].any(), "its trace is not 1")
        _require(len(trace) % degree(numbers.m) == 0, "its basis is incomplete")
    else:
        _require(
            abs(trace[0] - 1) <= numbers.error and all(np.abs(b).max() < 2 for b in blocks),
            "its trace is not 1",
        )
    return matrix


def _numbers(header: dict[str, Any]) -> Numbers:
    if header["kind"] == "exact":
        m, denominator = (
            int(header["nu"].removeprefix("1/") if isinstance(header["nu"], str) else 0),
            _integer(header["denominator"]),
        )
        _require(2 <= m <= limits.M and denominator > 0, "its nu or its denominator is out of range")
        return ExactNumbers(m, denominator)
    nu, delta, error = (float(header[key]) for key in ("nu", "delta", "error"))
    _require(0 <= nu < 1 and abs(math.cos(math.pi * nu) - delta) < 1e-9, "its nu and delta disagree")
    _require(0 < error < 1, "its error is out of range")
    return FloatNumbers(nu, delta, error)


def _block(sector: dict[str, Any], n: int, s: int, components: int, numbers: Numbers) -> Array:
    rows, size = sector["rows"], math.comb(n, s)
    _require([len(row) for row in rows] == list(range(1, size + 1)), f"sector {s} has the wrong shape")
    _require(sector["up"] == s and sector["states"] == _states(n, s), f"sector {s} has the wrong states")
    _require(all(len(entry) == components for row in rows for entry in row), f"sector {s} does not fit the basis")
    number, kind = (float, float) if numbers.error else (_integer, object)
    block = np.empty((size, size, components), dtype=kind)
    for i, row in enumerate(rows):
        block[i, : i + 1] = block[: i + 1, i] = np.array([list(map(number, entry)) for entry in row], dtype=kind)
    return block.transpose(2, 0, 1)


def _integer(text: str) -> int:
    """An integer of any length. Python's `int` stops at 4,300 digits."""
    _require(_INTEGER.fullmatch(text), "a coefficient is not an integer")
    return int(fmpz(text))


def _require(holds: object, cause: str) -> None:
    if not holds:
        raise InputError(cause)
