"""A density matrix in other programs' formats."""

import io
import math
import os
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from qintegral.arithmetic import typesetting
from qintegral.arithmetic.long_integers import long_integers
from qintegral.density import storage
from qintegral.density.kinds import DigitNumbers, FloatNumbers
from qintegral.density.matrix import DensityMatrix, cells, contents
from qintegral.errors import InputError
from qintegral.files import writing
from qintegral.inputs import arguments
from qintegral.inputs.spins import Element, index, letters, sector_states
from qintegral.jobs import progress
from qintegral.report import text
from qintegral.symmetry.relations import appendix_order, holding, is_mirrored, orbit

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
_SECONDS_PER_ELEMENT = {"json": 2e-6, "csv": 4e-5, "mathematica": 3e-5, "text": 6e-5, "latex": 1.2e-4}
_LINES_APART = {"json": 1, "csv": 1, "mathematica": 1, "text": 8, "latex": 8 * _ROWS_IN_A_DISPLAY}
"""About how many elements, or for JSON rows, each piece of output accounts for."""


def export(rho: DensityMatrix, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a matrix as text, json, csv, latex, mathematica or npy. By default the file's suffix decides."""
    if not isinstance(rho, DensityMatrix):
        raise InputError(f"export() takes a DensityMatrix and then a path, not {arguments.shown(rho)}.")
    file = arguments.file_path(path, "path")
    format = choose_format(file, format)
    with writing(file) as stream:
        write(rho, format, stream)


def choose_format(path: Path, format: str | None, formats: Sequence[str] = FORMATS) -> str:
    """The format asked for, or else the one that the suffix names."""
    chosen = format or _SUFFIXES.get(path.suffix.lower())
    if chosen is None or chosen not in formats:
        raise InputError(f"Cannot tell the format for {path}. Give one of {', '.join(formats)}.")
    return chosen


def write(rho: DensityMatrix, format: str, stream: BinaryIO, digits: int | None = None) -> None:
    """Write the whole matrix to a stream of bytes. Exact values get decimals of so many digits."""
    if format == "npy":
        array, header = rho.to_numpy(), io.BytesIO()
        np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
        stream.write(header.getvalue())
        stream.writelines(array)  # numpy.save needs a stream that can seek, and a pipe cannot
    else:
        stream.writelines(line.encode() for line in lines(rho, format, digits))


def lines(rho: DensityMatrix, format: str, digits: int | None = None) -> Iterator[str]:
    """The text of any format but npy."""
    components, elements = len(contents(rho).blocks[0]), math.comb(2 * rho.n, rho.n)
    writers = {"text": _listing, "csv": _csv, "latex": _latex, "mathematica": _mathematica}
    seconds = elements * components * _SECONDS_PER_ELEMENT[format] * (1 if rho.error == 0 else 0.3)
    with progress.report(f"Writing {format}", seconds) as advance:
        for line in storage.lines(contents(rho)) if format == "json" else writers[format](rho, digits):
            yield line
            advance(seconds * _LINES_APART[format] / (2**rho.n if format == "json" else elements))


def overview(rho: DensityMatrix, digits: int | None) -> Iterator[str]:
    """A small matrix in full, or a summary of a large one."""
    if rho.n <= _LISTED_SITES:
        yield from _listing(rho, digits)
        return
    up, neel, numbers = "+" * rho.n, ("+-" * rho.n)[: rho.n], contents(rho).numbers
    yield f"{_title(rho)}\n"
    yield f"{2**rho.n} x {2**rho.n}, with {math.comb(2 * rho.n, rho.n):,} allowed elements\n"
    yield f"trace = {text.equation(_number(rho, rho.trace(), digits))}\n"
    if isinstance(numbers, FloatNumbers):
        yield f"purity = {text.of_float(rho.purity(), 2 * rho.error).decimal}\n"
    else:
        yield f"purity = {_number(rho, rho.purity(), digits).decimal}\n"
    yield from (f"P({x}, {x}) = {text.equation(_number(rho, rho[x, x], digits))}\n" for x in (up, neel))
    yield f"For every element, add --out rho.json, or --format with one of {', '.join(FORMATS[1:])}.\n"


def heading(rho: DensityMatrix) -> str:
    """The state, and the error of an entry as it is written."""
    numbers = contents(rho).numbers
    return text.heading(text.state_parts(numbers).values(), text.matrix_place(numbers))


def legend(rho: DensityMatrix) -> str:
    """How `classes` stand for all elements."""
    *others, last = _relations(rho)
    return f"Any other element equals one of these by {', '.join(others)}{' or ' * bool(others)}{last}, or is zero."


def classes(rho: DensityMatrix) -> Iterator[Element]:
    """One element of each symmetry class, in the order of the paper's appendix."""
    relations = _relations(rho)
    for sector in range(rho.n, (rho.n - 1) // 2 if "spin reversal" in relations else -1, -1):
        states = sector_states(rho.n, sector)[::-1]
        for element in ((upper, lower) for i, upper in enumerate(states) for lower in states[i:]):
            if element == min(orbit(element, relations), key=appendix_order):
                yield element


def _relations(rho: DensityMatrix) -> tuple[str, ...]:
    return holding(contents(rho).numbers.has_spin_reversal, is_mirrored(rho.sites))


def _title(rho: DensityMatrix) -> str:
    return f"Density matrix of sites {', '.join(map(str, rho.sites))}; {heading(rho)}"


def _number(rho: DensityMatrix, value: Any, digits: int | None) -> text.Number:
    return text.of_value(value, contents(rho).numbers, digits)


def _listing(rho: DensityMatrix, digits: int | None) -> Iterator[str]:
    yield f"{_title(rho)}\n"
    yield from (f"P({u}, {v}) = {text.equation(_number(rho, rho[u, v], digits))}\n" for u, v in classes(rho))
    yield f"{legend(rho)}\n"


def _csv(rho: DensityMatrix, digits: int | None) -> Iterator[str]:
    """Brackets keep a spreadsheet from reading 1/8 as a date, or -sqrt(2) as a formula."""
    numbers, names, values = contents(rho).numbers, "", ""
    if isinstance(numbers, FloatNumbers | DigitNumbers) and not numbers.is_plain:
        state = numbers.state
        parameters = (
            text.trimmed(text.parameter(x, numbers.digits)) for x in (state.delta, state.temperature, state.field)
        )
        names, values = ",delta,temperature,field,length", f",{','.join(parameters)},{state.length or ''}"

    def show(value: Any) -> str:
        number = _number(rho, value, digits)
        return f"{number.decimal},{text.error_text(number.place) if rho.error else f'({value})'}{values}"

    yield f"upper,lower,value,{'error' if rho.error else 'exact'}{names}\n"
    yield from (f"{letters(upper)},{letters(lower)},{cell}\n" for upper, lower, cell in cells(rho, show))


def _latex(rho: DensityMatrix, digits: int | None) -> Iterator[str]:
    def rows() -> Iterator[str]:
        for element in classes(rho):
            number = text.latex_decimal(_number(rho, rho[element], digits or 6).decimal)
            if rho.error:
                yield f"{typesetting.element(*element)} &= {number}"
            else:
                yield from typesetting.equation(element, rho[element], f" = {number}")

    from sympy import latex

    title = _title(rho) if rho.error else _title(rho).replace(f"Delta = {rho.delta}", f"Delta = ${latex(rho.delta)}$")
    title = title.replace("nu =", r"$\nu$ =").replace("Delta =", r"$\Delta$ =")
    yield f"{typesetting.OPENING}\\noindent {title}.\n{legend(rho)}\n"
    remaining = rows()
    while display := list(islice(remaining, _ROWS_IN_A_DISPLAY)):
        yield typesetting.align(display)
    yield typesetting.CLOSING


def _mathematica(rho: DensityMatrix, digits: int | None) -> Iterator[str]:
    from sympy import mathematica_code

    def show(value: Any) -> str:
        if rho.error:
            return _number(rho, value, digits).decimal.replace("e", "*^")
        with long_integers():
            return str(mathematica_code(value))

    yield f"(* {_title(rho)}. Up comes first, and the first site is most significant. *)\nSparseArray[{{"
    for k, (upper, lower, cell) in enumerate(cells(rho, show)):
        yield f"{',' if k else ''}\n{{{index(upper) + 1}, {index(lower) + 1}}} -> {cell}"
    yield f"\n}}, {{{2**rho.n}, {2**rho.n}}}]\n"
