"""The states that a command line asks for: one, or a list or a range of one parameter."""

import math
from argparse import Namespace
from decimal import Decimal
from typing import Any, NamedTuple

from qintegral import limits
from qintegral.errors import InputError
from qintegral.inputs.anisotropy import parse_any_anisotropy
from qintegral.inputs.arguments import shown
from qintegral.inputs.reals import is_infinity, parse_meant
from qintegral.report import text
from qintegral.report.table import Cell
from qintegral.states.state import parse_state

LABELS = {"nu": "nu", "delta": "Delta", "temperature": "T", "field": "h", "length": "L"}

Point = dict[str, Any]
"""The arguments of a model that name its state."""


class Sweep(NamedTuple):
    """The points, and the parameter that varies among them, if any."""

    points: list[Point]
    parameter: str | None


def parse_sweep(options: Namespace) -> Sweep:
    """Read a list a,b,c or a range start:stop:count. Text that is no number is refused before any work."""
    given = {name: getattr(options, name) for name in LABELS if getattr(options, name) is not None}
    swept = [name for name, words in given.items() if "," in words or ":" in words]
    if len(swept) > 1:
        raise InputError(f"--{swept[0]} and --{swept[1]} are both lists or ranges. Vary one at a time.")
    fixed = {name: _single(name, word) for name, word in given.items() if name not in swept}
    if not swept:
        return Sweep([fixed], None)
    (name,) = swept
    columns({**fixed, **({name: 0} if name in ("nu", "delta") else {})}, None)  # the fixed ones must be sound
    values = _range(name, given[name]) if ":" in given[name] else [_single(name, x) for x in given[name].split(",")]
    return Sweep([{**fixed, name: value} for value in values], name)


def columns(point: Point, digits: int | None) -> dict[str, Cell]:
    """The parameters of a state, for a table."""
    delta, _ = parse_any_anisotropy(point.get("nu"), point.get("delta"))
    state = parse_state(delta, point.get("temperature", 0), point.get("field", 0), point.get("length"))
    values = {"nu": parse_meant(point["nu"], "nu")} if "nu" in point else {}
    values |= {"delta": state.delta, "temperature": state.temperature, "field": state.field}  # type: ignore[dict-item]
    return {**{name: text.parameter(value, digits) for name, value in values.items()}, "length": state.length}


def value_text(point: Point, name: str) -> str:
    """The value of one parameter, for a message."""
    return point[name].strip() if isinstance(point[name], str) else str(text.parameter(point[name]))


def _single(name: str, word: str) -> Any:
    """A model gets the word itself, since it tells an exact case by the spelling."""
    if name == "temperature" and is_infinity(word):
        return math.inf
    value = parse_meant(word, f"--{name}")
    return _whole(value, word) if name == "length" else word


def _range(name: str, word: str) -> list[Any]:
    *ends, count = word.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or len(count) > 100:
        raise InputError(f"--{name} {shown(word.strip())} is not a range. Write start:stop:count, such as 0.1:2:20.")
    (start, stop), number = (parse_meant(end, f"An end of --{name}") for end in ends), int(count)
    limits.require(number, limits.SWEEP_POINTS, f"The count of --{name}", "Take fewer points.")
    if number < 1 + (start != stop):
        raise InputError(f"--{name} {word.strip()} has too few points to hold its ends. Give a count of at least 2.")
    values = [start + (stop - start) * k / max(number - 1, 1) for k in range(number)]
    return [_whole(value, word) for value in values] if name == "length" else values


def _whole(value: Any, word: str) -> int:
    if value.denominator != 1:
        raise InputError(
            f"--length {word.strip()} holds {Decimal(f'{float(value):.6g}')}, which is no whole number of sites. "
            "Write it as in 22, or 4:20:9."
        )
    return int(value)
