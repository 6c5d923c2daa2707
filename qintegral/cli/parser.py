"""The commands and their arguments."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from qintegral import __version__
from qintegral.cli import commands
from qintegral.errors import InputError
from qintegral.inputs import arguments
from qintegral.inputs.spins import DASHES
from qintegral.models.numeric import DEFAULT_TOLERANCE
from qintegral.report.exports import FORMATS

_OPTION = re.compile(r"--[a-z][a-z-]+(=.*)?|-h|-n=?\d*", re.DOTALL)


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
        description="Exact density matrices, correlators and entanglement of the infinite spin-1/2 XXZ chain, "
        "H = sum (Sx Sx + Sy Sy + Delta Sz Sz) with Delta = cos(pi nu). Exact at nu = 1/m, numerical elsewhere.",
    )
    parser.add_argument("--version", action="version", version=f"qintegral {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Callable[[argparse.Namespace], Any], *, model: bool = True) -> Callable[..., Any]:
        summary = (run.__doc__ or "").splitlines()[0:1]
        subparser = subparsers.add_parser(run.__name__, help="".join(summary), description="".join(summary))
        subparser.set_defaults(run=run)
        if model:
            _add_model(subparser)
        return subparser.add_argument

    add = command(commands.reproduce, model=False)
    add("--out", type=_path, default=Path("reproduction"), metavar="DIR", help="folder (default: reproduction)")

    add = command(commands.element)
    add("upper", help="a state, such as -++ or duu")
    add("lower")
    add("--method", choices=("contraction", "expansion"), default="contraction", help="expansion is the paper's")

    add = command(commands.density)
    _add_sites(add)
    _add_output(add)

    add = command(commands.correlation)
    add("operators", help="two of x, y, z, + and -, such as xx")
    add("--up-to", type=_integer, default=5, metavar="R", help="largest distance (default: 5)")
    add("--pauli", action="store_true", help="Pauli matrices for x, y and z")
    _add_plot(add)

    add = command(commands.emptiness)
    add("-n", type=_integer, required=True, help="number of neighbouring sites")

    add = command(commands.entropy)
    add("--up-to", type=_integer, default=6, metavar="N", help="largest number of sites (default: 6)")
    add("--alpha", default="1", help="order of the Renyi entropy, or inf (default: 1, von Neumann)")
    add("--base", default="2", help="2 for bits (default), e for nats")
    _add_digits(add)
    _add_plot(add)

    add = command(commands.spectrum)
    _add_sites(add)
    _add_digits(add)
    _add_plot(add)

    add = command(commands.derive)
    add("upper", nargs="?", help="a state; without states, the identity and the kernels")
    add("lower", nargs="?")
    add("--format", choices=("text", "latex"), default="text")

    add = command(commands.show, model=False)
    add("file", type=_path)
    _add_output(add)
    return parser


def _add_model(parser: argparse.ArgumentParser) -> None:
    anisotropy = parser.add_mutually_exclusive_group(required=True)
    anisotropy.add_argument("--nu", help="such as 1/3")
    anisotropy.add_argument("--delta", help="such as 0.5, -0.5 or 'sqrt(2)/2'")
    add = parser.add_argument_group("computation").add_argument
    add("--tol", default=DEFAULT_TOLERANCE, help="absolute error where nu is not 1/m (default: %(default)s)")
    add("--workers", type=_integer, metavar="K", help="most cores to use (default: all)")
    add("--max-memory", type=float, metavar="BYTES", help="such as 8e9 (default: most of what is available)")
    add("--cache", type=_path, metavar="DIR", help="keep finished exact tasks here, and resume from them")
    add("--scheduler", metavar="ADDRESS", help="run exact tasks on this Dask cluster")


def _add_sites(add: Callable[..., Any]) -> None:
    add("-n", type=_integer, help="number of neighbouring sites")
    add("--sites", type=_sites, help="any sites, in the order given, such as 0,1,3")


def _add_output(add: Callable[..., Any]) -> None:
    add("--format", choices=FORMATS, help="default: what the suffix of --out says, or else text")
    add("--out", type=_path, metavar="FILE", help="default: standard output")


def _add_digits(add: Callable[..., Any]) -> None:
    add("--digits", type=_integer, help="significant digits (default: up to 15)")


def _add_plot(add: Callable[..., Any]) -> None:
    add("--plot", type=_path, metavar="FILE", help="also draw a figure: .pdf, .png, .svg or .eps")


def _integer(word: str) -> int:
    try:
        return int(re.sub(f"[{DASHES}]", "-", word))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{arguments.shown(word.strip())} is not an integer") from None


def _sites(word: str) -> list[int]:
    return [_integer(site) for site in word.strip(" ()[]").replace(",", " ").split()]


def _path(word: str) -> Path:
    return arguments.path(word[1:] if word.startswith(" -") else word, "A file name")
