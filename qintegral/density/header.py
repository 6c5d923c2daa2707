"""The fields of a matrix's file that name its state and its numbers. docs/file-format.md describes them."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import fmpz

from qintegral import limits
from qintegral.arithmetic import zeta
from qintegral.arithmetic.exact import degree
from qintegral.arithmetic.long_integers import integer_text
from qintegral.density.kinds import DigitNumbers, ExactNumbers, FloatNumbers, Numbers, ZetaNumbers
from qintegral.errors import InputError
from qintegral.states.state import State

FORMAT = "qintegral density matrix"
VERSION = 2

_CONVENTIONS = {
    "hamiltonian": "H = sum_j (Sx_j Sx_j+1 + Sy_j Sy_j+1 + Delta Sz_j Sz_j+1), S = sigma/2, Delta = cos(pi nu)",
    "state": "ground state of the infinite chain in zero field",
    "states": "u is up and d is down, one letter for each of sites, in that order",
    "rows": "rows[i][j] with j <= i is <states[i]|rho|states[j]>; rho is symmetric, and zero between sectors",
    "entries": "an entry lists one coefficient for each term of basis; their sum is divided by denominator",
}
_CONVENTIONS_2 = _CONVENTIONS | {
    "hamiltonian": "H = sum_j (Sx_j Sx_j+1 + Sy_j Sy_j+1 + Delta Sz_j Sz_j+1 - field Sz_j), S = sigma/2, k_B = 1",
    "state": "equilibrium at temperature and field, on a ring of length sites or, for null, on the infinite chain",
}
_NUMBERS = "kind", "nu", "delta", "error", "basis", "denominator"
_STATE = "temperature", "field", "length", "digits"
_FACTOR = re.compile(r"(?:log\(2\)|zeta\(([0-9]{1,2})\))(?:\^([0-9]{1,2}))?")


def keys(version: object) -> list[str]:
    """The fields of the header."""
    return ["format", "version", "conventions", "sites", *_NUMBERS, *(_STATE if version == 2 else ())]


def write(numbers: Numbers, sites: Sequence[int], components: int) -> dict[str, Any]:
    """The header, in the oldest version that can hold the matrix."""
    state: State | None = None
    values: tuple[Any, ...]
    if isinstance(numbers, ExactNumbers):
        m, terms = numbers.m, (divmod(k, degree(numbers.m)) for k in range(components))
        cosines = {0: "1", 1: f"2*cos(pi/{m})"}
        basis = [cosines.get(i, f"2*cos({i}*pi/{m})") + {0: "", 1: "/pi"}.get(j, f"/pi^{j}") for j, i in terms]
        values = "exact", f"1/{m}", f"cos(pi/{m})", "0", basis, integer_text(numbers.denominator)
    elif isinstance(numbers, ZetaNumbers):
        state = State(Fraction(1))
        values = "exact", "0", "1", "0", list(map(zeta.name, numbers.basis)), integer_text(numbers.denominator)
    elif isinstance(numbers, FloatNumbers):
        state, nu = numbers.setting, None if numbers.nu is None else repr(numbers.nu)
        values = "numerical", nu, _text(state.delta) if state else repr(numbers.delta), repr(numbers.error), ["1"], "1"
    else:
        state, error = numbers.state, f"{integer_text(numbers.units)}e-{numbers.places}"
        values = "numerical", None, _text(state.delta), error, ["1"], "1" + "0" * numbers.places
    start = FORMAT, 2 if state else 1, _CONVENTIONS_2 if state else _CONVENTIONS, list(sites)
    end = (_text(state.temperature), _text(state.field), state.length, numbers.digits) if state else ()
    return dict(zip(keys(start[1]), (*start, *values, *end), strict=True))


def read(header: dict[str, Any]) -> Numbers:
    """The numbers that a header names. The caller checks that `write` gives the same header back."""
    if header["kind"] == "exact":
        denominator = integer(header["denominator"])
        require(denominator > 0, "its denominator is out of range")
        if header["version"] == 2:
            basis = tuple(map(_monomial, header["basis"]))
            require(basis[:1] == ((),) and len(set(basis)) == len(basis), "its basis is malformed")
            return ZetaNumbers(basis, denominator)
        m = int(header["nu"].removeprefix("1/") if isinstance(header["nu"], str) else 0)
        require(2 <= m <= limits.M, "its nu is out of range")
        require(len(header["basis"]) % degree(m) == 0, "its basis is incomplete")
        return ExactNumbers(m, denominator)
    state = _state(header) if header["version"] == 2 else None
    if state and (digits := header["digits"]) is not None:
        require(type(digits) is int and 1 <= digits <= limits.DIGITS, "its digits are out of range")
        units, places = integer(re.sub("e.*", "", header["error"])), len(header["denominator"]) - 1
        require(0 < units < 10**places, "its error is out of range")
        return DigitNumbers(state, digits, places, units)
    delta, error = float(state.delta if state else header["delta"]), float(header["error"])
    nu = None if state and header["nu"] is None else float(header["nu"])
    agree = abs(delta) >= 1 if nu is None else 0 <= nu <= 1 and abs(math.cos(math.pi * nu) - delta) < 1e-9
    require(agree and (state or nu != 1), "its nu and delta disagree")
    require(0 < error < 1, "its error is out of range")
    return FloatNumbers(nu, delta, error, state)


def integer(text: str) -> int:
    """An integer of any length. Python's `int` stops at 4,300 digits."""
    require(re.fullmatch(r"-?[0-9]+", text), "a coefficient is not an integer")
    return int(fmpz(text))


def require(holds: object, cause: str) -> None:
    """Raise `InputError` with the cause of a file's damage."""
    if not holds:
        raise InputError(cause)


def _text(value: Fraction | float) -> str:
    if isinstance(value, float):
        return "inf"
    return integer_text(value.numerator) + f"/{integer_text(value.denominator)}" * (value.denominator > 1)


def _state(header: dict[str, Any]) -> State:
    def fraction(key: str) -> Fraction:
        value = Fraction(*map(integer, re.split("/", header[key])))
        require(abs(value) <= limits.PARAMETER, f"its {key} is out of range")
        return value

    temperature, length = math.inf if header["temperature"] == "inf" else fraction("temperature"), header["length"]
    is_ring = type(length) is int and length >= max(2, len(header["sites"])) and not temperature
    require(temperature >= 0 and (length is None or is_ring), "its state is impossible")
    return State(fraction("delta"), temperature, fraction("field"), length)


def _monomial(name: str) -> zeta.Monomial:
    factors = (k for base, power in _FACTOR.findall(name) for k in [int(base or 1)] * int(power or 1))
    monomial = tuple(sorted(factors))
    require(all(k % 2 for k in monomial), "its basis is malformed")
    return monomial
