"""A density matrix in other programs' formats."""

import io
import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from qintegral.arithmetic import typesetting
from qintegral.arithmetic.long_integers import long_integers
from qintegral.density import storage
from qintegral.density.matrix import DensityMatrix, cells, contents
from qintegral.errors import InputError
from qintegral.files import writing
from qintegral.inputs import arguments
from qintegral.inputs.spins import Element, index, letters, sector_states
from qintegral.report import text
from qintegral.symmetry.relations import appendix_order, is_mirrored, orbit

_SUFFIXES = {
    ".txt": "text",
    ".json": "json",
    ".csv": "csv",
    ".tex": "latex",
    ".m": "mathematica",
    ".wl": "mathematica",
    ".npy": "npy",
}
FORMATS = tuple(dict.fromkeys(_SUFFIXES.values()))

_LISTED_SITES = 6
_ROWS_IN_A_DISPLAY = 40


def export(rho: DensityMatrix, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a matrix as text, json, csv, latex, mathematica or npy. By default the file's suffix decides."""
    if not isinstance(rho, DensityMatrix):
        raise InputError(f"export() takes a DensityMatrix and then a path, not {arguments.shown(rho)}.")
    file = arguments.path(path, "path")
    format = choose_format(file, format)
    with writing(file) as stream:
        write(rho, format, stream)


def choose_format(path: Path, format: str | None) -> str:
    """The format asked for, or else the one that the suffix names."""
    chosen = format or _SUFFIXES.get(path.suffix.lower())
    if chosen not in FORMATS:
        raise InputError(f"Cannot tell the format for {path}. Give one of {', '.join(FORMATS)}.")
    return chosen


def write(rho: DensityMatrix, format: str, stream: BinaryIO) -> None:
    """Write the whole matrix to a stream of bytes."""
    if format == "npy":
        array, header = rho.to_numpy(), io.BytesIO()
        np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
        stream.write(header.getvalue())
        stream.writelines(array)  # numpy.save needs a stream that can seek, and a pipe cannot
    else:
        stream.writelines(line.encode() for line in lines(rho, format))


def lines(rho: DensityMatrix, format: str) -> Iterator[str]:
    """The text of any format but npy."""
    if format == "json":
        return storage.lines(contents(rho))
    return {"text": _listing, "csv": _csv, "latex": _latex, "mathematica": _mathematica}[format](rho)


def overview(rho: DensityMatrix) -> Iterator[str]:
    """A small matrix in full, or a summary of a large one."""
    if rho.n <= _LISTED_SITES:
        yield from _listing(rho)
        return
    up, neel = "+" * rho.n, ("+-" * rho.n)[: rho.n]
    yield f"{_title(rho)}\n"
    yield f"{2**rho.n} x {2**rho.n}, with {sum(block[0].size for block in contents(rho).blocks):,} allowed elements\n"
    yield f"trace = {text.value_text(rho.trace(), rho.error)}\n"
    yield f"purity = {text.decimal(rho.purity(), 2 * rho.error)}\n"
    yield from (f"P({state}, {state}) = {text.value_text(rho[state, state], rho.error)}\n" for state in (up, neel))
    yield f"For every element, add --out rho.json, or --format with one of {', '.join(FORMATS[1:])}.\n"


def _title(rho: DensityMatrix) -> str:
    return f"Density matrix of sites {', '.join(map(str, rho.sites))}; {text.heading(rho.nu, rho.delta, rho.error)}"


def _legend(rho: DensityMatrix) -> str:
    symmetries = (
        "transposition, spin reversal or reflection" if is_mirrored(rho.sites) else "transposition or spin reversal"
    )
    return f"Any other element equals one of these by {symmetries}, or is zero."


def _classes(rho: DensityMatrix) -> Iterator[Element]:
    """One element of each symmetry class, in the order of the paper's appendix."""
    mirrored = is_mirrored(rho.sites)
    for sector in range(rho.n, (rho.n - 1) // 2, -1):
        states = sector_states(rho.n, sector)[::-1]
        for element in ((upper, lower) for i, upper in enumerate(states) for lower in states[i:]):
            images = (image for image, chain in orbit(element).items() if mirrored or "reflection" not in chain)
            if element == min(images, key=appendix_order):
                yield element


def _listing(rho: DensityMatrix) -> Iterator[str]:
    yield f"{_title(rho)}\n"
    yield from (f"P({u}, {lower}) = {text.value_text(rho[u, lower], rho.error)}\n" for u, lower in _classes(rho))
    yield f"{_legend(rho)}\n"


def _csv(rho: DensityMatrix) -> Iterator[str]:
    """Brackets keep a spreadsheet from reading 1/8 as a date, or -sqrt(2) as a formula."""

    def show(value: Any) -> str:
        return f"{text.decimal(value, rho.error)},{text.error_bound(rho.error) if rho.error else f'({value})'}"

    yield f"upper,lower,value,{'error' if rho.error else 'exact'}\n"
    yield from (f"{letters(upper)},{letters(lower)},{cell}\n" for upper, lower, cell in cells(rho, show))


def _latex(rho: DensityMatrix) -> Iterator[str]:
    def rows() -> Iterator[str]:
        for element in _classes(rho):
            mantissa, _, exponent = text.decimal(rho[element], rho.error, 6).partition("e")
            number = rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
            if rho.error:
                yield f"{typesetting.element(*element)} &= {number}"
            else:
                yield from typesetting.equation(element, rho[element], f" = {number}")

    from sympy import latex

    title = _title(rho) if rho.error else _title(rho).replace(f"Delta = {rho.delta}", f"Delta = ${latex(rho.delta)}$")
    title = title.replace("nu =", r"$\nu$ =").replace("Delta =", r"$\Delta$ =")
    yield f"{typesetting.OPENING}\\noindent {title}.\n{_legend(rho)}\n"
    remaining = rows()
    while display := list(islice(remaining, _ROWS_IN_A_DISPLAY)):
        yield typesetting.align(display)
    yield typesetting.CLOSING


def _mathematica(rho: DensityMatrix) -> Iterator[str]:
    from sympy import mathematica_code

    def show(value: Any) -> str:
        with long_integers():
            return text.decimal(value, rho.error) if rho.error else str(mathematica_code(value))

    yield f"(* {_title(rho)}. Up comes first, and the first site is most significant. *)\nSparseArray[{{"
    for k, (upper, lower, cell) in enumerate(cells(rho, show)):
        yield f"{',' if k else ''}\n{{{index(upper) + 1}, {index(lower) + 1}}} -> {cell}"
    yield f"\n}}, {{{2**rho.n}, {2**rho.n}}}]\n"
