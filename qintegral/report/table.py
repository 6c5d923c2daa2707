"""One table for every command, and its text, CSV, JSON and LaTeX. docs/command-line.md describes them."""

import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, TypeAlias

from qintegral.arithmetic import typesetting
from qintegral.arithmetic.long_integers import long_integers
from qintegral.report import text
from qintegral.report.text import Number

FORMATS = "text", "csv", "json", "latex"
LONGEST_SHOWN = 400
"""The most characters of a closed form in a table on the screen."""

_LONGEST_TYPESET = 160
_DECIMAL = re.compile(r"-?[0-9]+\.?[0-9]*(e[+-]?[0-9]+)?")

Cell: TypeAlias = Number | Decimal | int | str | None
"""A result, a parameter, a count, a word, or nothing."""


@dataclass
class Table:
    """Rows of cells by key. People see the columns that have a label; other programs get all, and the errors.

    `caption` says what the numbers are, where the labels do not. `state` names the parameters that no column shows.
    """

    labels: dict[str, str]
    rows: list[dict[str, Cell]]
    caption: str = ""
    state: dict[str, str] = field(default_factory=dict)
    is_exact: bool = False

    @property
    def heading(self) -> str:
        """The state, and the largest error."""
        return text.heading(self.state.values(), None if self.is_exact else _worst(*self.rows))

    def write(self, format: str, *, on_screen: bool = False) -> str:
        """The table in one of `FORMATS`."""
        if format == "text":
            return "".join(f"{line}\n" for line in self._text(on_screen) if line)
        return {"csv": self._csv, "json": self._json, "latex": self._latex}[format]()

    def _text(self, on_screen: bool) -> Iterator[str]:
        yield from (self.heading, self.caption)
        if len(self.rows) == 1 and all(isinstance(self.rows[0][key], Number | None) for key in self.labels):
            for key, label in self.labels.items():
                cell = self.rows[0][key]
                yield f"{label} = {text.equation(cell) if isinstance(cell, Number) else 'undefined'}"
            return
        header = list(self.labels.values())
        rows = [[_plain(row[key]) for key in self.labels] for row in self.rows]
        forms = [_closed_form(row) for row in self.rows]
        is_left_out = [on_screen and form is not None and not 0 < len(form) <= LONGEST_SHOWN for form in forms]
        if any(form is not None for form in forms):
            header.append("exact")
            for row, form, left_out in zip(rows, forms, is_left_out, strict=True):
                row.append("(long)" if left_out else form or "")
        yield text.aligned(header, rows)
        if any(is_left_out):
            yield "Long closed forms are left out here. To have them, add --out FILE, or --format csv or json."

    def _records(self) -> list[dict[str, Cell]]:
        has_forms = any(_closed_form(row, only_ask=True) is not None for row in self.rows)
        return [
            {
                **row,
                **({"exact": _closed_form(row)} if has_forms else {}),
                "error": Decimal(text.error_text(_worst(row))),
            }
            for row in self.rows
        ]

    def _csv(self) -> str:
        """Brackets keep a spreadsheet from reading 1/8 as a date, or -sqrt(2) as a formula."""

        def safe(key: str, cell: Cell) -> str:
            word = _plain(cell)
            is_risky = key == "exact" or not (_DECIMAL.fullmatch(word) or word[:1].isalpha() or word[:1] == "[")
            return f"({word})" if word and is_risky else word

        records, stream = self._records(), io.StringIO()
        rows = ([safe(key, cell) for key, cell in record.items()] for record in records)
        csv.writer(stream, lineterminator="\n").writerows([list(records[0]), *rows])
        return stream.getvalue()

    def _json(self) -> str:
        """A column is of numbers if a double holds every digit in it, and otherwise of strings."""
        records = self._records()
        fits = {key: all(_fits_a_double(record[key]) for record in records) for key in records[0]}

        def entry(key: str, cell: Cell) -> Any:
            return cell if cell is None or isinstance(cell, int) else float(_plain(cell)) if fits[key] else _plain(cell)

        rows = ",\n".join(json.dumps({key: entry(key, cell) for key, cell in record.items()}) for record in records)
        about = {"hamiltonian": _HAMILTONIAN, "description": " ".join([f"{self.heading}.", self.caption]).strip()}
        return f'{json.dumps(about)[:-1]}, "rows": [\n{rows}\n]}}\n'

    def _latex(self) -> str:
        from sympy import latex

        def formula(row: dict[str, Cell]) -> str:
            value, form = row.get("value"), _closed_form(row)
            if not (form and len(form) < _LONGEST_TYPESET and isinstance(value, Number) and value.closed_form):
                return ""
            with long_integers():
                return f"${latex(value.closed_form())}$"

        def typeset(cell: Cell) -> str:
            return _escaped(cell or "") if isinstance(cell, str | None) else f"${text.latex_decimal(_plain(cell))}$"

        rows = [
            list(map(_escaped, self.labels.values())),
            *([typeset(r[key]) for key in self.labels] for r in self.rows),
        ]
        if any(formulas := list(map(formula, self.rows))):
            rows = [[*row, form] for row, form in zip(rows, ["exact", *formulas], strict=True)]
        head, *body = (" & ".join(row) + " \\\\\n" for row in rows)
        return (
            f"{typesetting.OPENING}\\noindent {_escaped(f'{self.heading}. {self.caption}')}\n\n\\medskip\\noindent\n"
            f"\\begin{{tabular}}{{{'l' * len(rows[0])}}}\n\\hline\n{head}\\hline\n{''.join(body)}\\hline\n"
            f"\\end{{tabular}}\n{typesetting.CLOSING}"
        )


_HAMILTONIAN = "H = sum (Sx Sx + Sy Sy + delta Sz Sz) - field sum Sz, S = sigma/2, k_B = 1"


def _plain(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return text.trimmed(cell)
    return cell.decimal if isinstance(cell, Number) else "" if cell is None else str(cell)


def _closed_form(row: dict[str, Cell], *, only_ask: bool = False) -> str | None:
    value = row.get("value")
    if not (isinstance(value, Number) and value.closed_form):
        return None
    return "" if only_ask else str(value.closed_form())


def _worst(*rows: dict[str, Cell]) -> int | None:
    places = (cell.place for row in rows for cell in row.values() if isinstance(cell, Number))
    return max((place for place in places if place is not None), default=None)


def _fits_a_double(cell: Cell) -> bool:
    word = _plain(cell)
    if isinstance(cell, str) or not word:
        return cell is None
    is_short = isinstance(cell, Decimal) or len(re.sub(r"^[-0.]*|\.|e.*", "", word)) <= 15
    return bool(_DECIMAL.fullmatch(word)) and is_short and Decimal(repr(float(word))) == Decimal(word)


def _escaped(words: str) -> str:
    names = {"<": r"$\langle$", ">": r"$\rangle$", "Delta": r"$\Delta$", "nu =": r"$\nu$ =", "sigma": r"$\sigma$"}
    names |= {"_": r"\_", "^": r"\^{}", "--": "-{}-"}
    return re.sub("|".join(map(re.escape, names)), lambda match: names[match[0]], words)
