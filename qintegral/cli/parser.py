"""The commands and their arguments."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from qintegral import __version__, limits
from qintegral.cli import commands
from qintegral.errors import InputError
from qintegral.inputs import arguments
from qintegral.inputs.spins import DASHES
from qintegral.models.numeric import DEFAULT_TOLERANCE
from qintegral.report import exports, table

_OPTION = re.compile(r"--[a-z][a-z-]+(=.*)?|-h|-n=?\d*", re.DOTALL)
_Add = Callable[..., Any]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Read a command line. Whatever is not spelled like an option is a value, so -++ and -0.5 need no quoting."""
    words = [word if not word.startswith("-") or _OPTION.fullmatch(word) else f" {word}" for word in argv]
    parser = _build()
    options, surplus = parser.parse_known_args(words)
    if surplus and " --" in words:  # it was the usual end of options, not two down spins
        words.remove(" --")
    return parser.parse_args(words) if surplus else options


def _build() -> _Parser:
    parser = _Parser(
        prog="qintegral",
        description="Exact energies, correlators, density matrices and entanglement of the spin-1/2 XXZ chain, "
        "H = sum (Sx Sx + Sy Sy + Delta Sz Sz) - h sum Sz with S = sigma/2 and Delta = cos(pi nu). "
        "Closed forms at Delta = 1 and nu = 1/m; any digits in any other state.",
    )
    parser.add_argument("--version", action="version", version=f"qintegral {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Any, formats: Sequence[str] = table.FORMATS, *, model: bool = True, **defaults: Any) -> _Add:
        summary = "".join((run.__doc__ or "").splitlines()[:1])
        subparser = subparsers.add_parser(run.__name__, help=summary, description=summary)
        subparser.set_defaults(run=run, **defaults)
        if model:
            _add_model(subparser)
        if formats:
            add = subparser.add_argument_group("output").add_argument
            add("--format", choices=formats, help="default: what the suffix of --out says, or else text")
            add("--out", type=_file, metavar="FILE", help="default: standard output")
            if model:
                add("--plot", type=_file, metavar="FILE", help="also draw a figure: .pdf, .png, .svg or .eps")
        return subparser.add_argument

    add = command(commands.energy)
    add("--open", action="store_true", help="a chain of --length sites with free ends, in place of a ring")

    command(commands.thermodynamics)

    add = command(commands.correlation)
    add("operators", help="two of x, y, z, + and -, such as xx")
    add("--up-to", type=_integer, default=5, metavar="R", help="largest distance (default: 5)")
    add("--connected", action="store_true", help="subtract <A><B>")
    _add_operator_options(add)

    add = command(commands.expectation)
    add("operators", help="any number of x, y, z, + and -, such as xzzx")
    add("--sites", type=_sites, help="one for each operator, such as 0,1,3,4 (default: 0, 1, 2, ...)")
    _add_operator_options(add)

    add = command(commands.entropy, digits_of_measure=True)
    add("--up-to", type=_integer, default=6, metavar="N", help="largest number of sites (default: 6)")
    add("--alpha", default="1", help="order of the Renyi entropy, or inf (default: 1, von Neumann)")
    _add_base(add)

    add = command(commands.entanglement)
    add("first", type=_sites, help="sites, such as 0-2")
    add("second", type=_sites, help="other sites, such as 7-9")
    _add_base(add)

    _add_sites(command(commands.spectrum, digits_of_measure=True))

    add = command(commands.element)
    add("upper", help="a state, such as -++ or duu")
    add("lower")
    add("--method", choices=("contraction", "transfer", "expansion"), help="at nu = 1/m (default: the cheapest)")

    add = command(commands.emptiness)
    add("-n", type=_integer, required=True, help="number of neighbouring sites")

    _add_sites(command(commands.density, exports.FORMATS))

    add = command(commands.show, exports.FORMATS, model=False)
    add("file", type=_path)
    add("--digits", type=_integer, help="significant digits of exact values (default: 15)")

    add = command(commands.derive, ())
    add("upper", nargs="?", help="a state; without states, the identity and the kernels")
    add("lower", nargs="?")
    add("--format", choices=("text", "latex"), default="text")

    add = command(commands.reproduce, (), model=False)
    add("--out", type=_path, default=Path("reproduction"), metavar="DIR", help="folder (default: reproduction)")
    return parser


def _add_model(parser: argparse.ArgumentParser) -> None:
    state = parser.add_argument_group("state", "One of these may be a list a,b,c or a range start:stop:count.")
    anisotropy = state.add_mutually_exclusive_group(required=True)
    anisotropy.add_argument("--delta", help="such as 1, -0.5 or 'sqrt(2)/2'")
    anisotropy.add_argument("--nu", help="such as 1/3")
    state.add_argument("--temperature", metavar="T", help="or inf (default: 0)")
    state.add_argument("--field", metavar="H", help="default: 0")
    state.add_argument("--length", metavar="L", help="the sites of a ring (default: the infinite chain)")
    add = parser.add_argument_group("accuracy").add_argument
    add("--digits", type=_integer, help="significant digits (default: up to 15 where exact, else see --tol)")
    add("--tol", help=f"absolute error of a numerical result (default: {DEFAULT_TOLERANCE})")
    add("--numerical", action="store_true", help="numbers, even where a closed form exists")
    add = parser.add_argument_group("computation").add_argument
    add("--workers", type=_integer, metavar="K", help="most cores to use (default: all)")
    add("--max-memory", type=_bytes, metavar="SIZE", help="such as 8G or 500MB (default: most of what is available)")
    add("--cache", type=_path, metavar="DIR", help="keep finished tasks here, and resume from them")
    add("--scheduler", metavar="ADDRESS", help="run tasks on this Dask cluster")


def _add_sites(add: _Add) -> None:
    add("-n", type=_integer, help="number of neighbouring sites")
    add("--sites", type=_sites, help="any sites, in the order given, such as 0-3,7")


def _add_operator_options(add: _Add) -> None:
    add("--pauli", action="store_true", help="Pauli matrices for x, y and z")
    add("--method", choices=("contraction", "transfer"), help="at nu = 1/m (default: the cheapest)")


def _add_base(add: _Add) -> None:
    add("--base", default="2", help="2 for bits (default), e for nats")


def _integer(word: str) -> int:
    try:
        return int(re.sub(f"[{DASHES}]", "-", word))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{arguments.shown(word.strip())} is not an integer") from None


def _sites(word: str) -> list[int]:
    sites: list[int] = []
    for item in word.strip(" ()[]").replace(",", " ").split():
        if ends := re.fullmatch(rf"(\d+)[-{DASHES}](\d+)", item):
            first, last = map(_integer, ends.groups())
            if not 0 <= last - first < limits.CLOSED_FORM_SITES:
                raise argparse.ArgumentTypeError(f"{arguments.shown(item)} is not a short ascending range such as 0-3")
            sites += range(first, last + 1)
        else:
            sites.append(_integer(item))
    return sites


def _bytes(word: str) -> float:
    match = re.fullmatch(r"(.*?) ?(?:([kmgt])(i?))?b?", word.strip().lower(), re.DOTALL)
    assert match is not None
    number, prefix, binary = match.groups()
    try:
        return float(number) * float((1024 if binary else 1000) ** " kmgt".index(prefix or " "))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{arguments.shown(word.strip())} is not a size such as 8G or 500MB") from None


def _file(word: str) -> Path:
    try:
        return arguments.file_path(word[1:] if word.startswith(" -") else word, "A file name")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None


def _path(word: str) -> Path:
    return arguments.path(word[1:] if word.startswith(" -") else word, "A file name")
