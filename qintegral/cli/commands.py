"""One function for each command. The first line of its docstring is its help."""

import sys
from argparse import Namespace
from pathlib import Path

from qintegral.cli.connection import open_model
from qintegral.density.matrix import DensityMatrix, load
from qintegral.errors import InputError
from qintegral.files import require_writable, writing
from qintegral.inputs import arguments
from qintegral.inputs.spins import allowed, parse_element
from qintegral.models.exact import Model
from qintegral.models.numeric import NumericModel
from qintegral.report import exports, paper, plots, series, text

_MISMATCH = 1


def reproduce(options: Namespace) -> int:
    """Recompute the paper of Sato and Shiroishi, compare every number, and draw its figures."""
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {options.out}: {error.strerror}. Name another with --out.") from error
    report = options.out / "report.txt"
    require_writable(report)
    model = Model(nu="1/3")
    sections = list(paper.sections(model))
    compared = [row.agrees for section in sections for row in section.rows if row.published]
    content = "\n".join([*map(str, sections), f"{sum(compared)} of {len(compared)} published numbers agree."])
    with writing(report) as stream:
        stream.write(f"{content}\n".encode())
    figures = paper.draw_figures(model, options.out)
    print(content)
    print("Wrote", ", ".join(map(str, [report, *figures])))
    return 0 if all(compared) else _MISMATCH


def element(options: Namespace) -> None:
    """One element of a density matrix."""
    upper, lower = parse_element(options.upper, options.lower)
    with open_model(options) as model:
        if isinstance(model, Model):
            value = model.element(upper, lower, method=options.method)
        elif options.method == "expansion":
            raise InputError("--method expansion needs nu = 1/m. Leave it out for a numerical result.")
        else:
            value = model.element(upper, lower)
        _print_value(f"P({upper}, {lower})", value, model, len(upper) if allowed(upper, lower) else 1)


def emptiness(options: Namespace) -> None:
    """The probability that n neighbouring spins are all up."""
    with open_model(options) as model:
        _print_value(f"P({options.n})", model.emptiness(options.n), model, options.n)


def density(options: Namespace) -> None:
    """A density matrix, on the screen or in a file."""
    _check_output(options)
    _write(_matrix(options), options)


def show(options: Namespace) -> None:
    """Check a saved density matrix, and show or convert it."""
    _check_output(options)
    _write(load(options.file), options)


def correlation(options: Namespace) -> None:
    """A two-point correlator at each distance."""
    _check_series(options)
    with open_model(options) as model:
        print(series.correlations(model, options.operators, options.up_to, pauli=options.pauli, plot=options.plot))


def entropy(options: Namespace) -> None:
    """The entanglement entropy of 1, 2, ... neighbouring sites."""
    _check_series(options)
    with open_model(options) as model:
        print(series.entropies(model, options.up_to, options.alpha, options.base, options.digits, plot=options.plot))


def spectrum(options: Namespace) -> None:
    """The eigenvalues of a density matrix."""
    arguments.optional_digits(options.digits)
    if options.plot:
        plots.require_figure(options.plot)
    print(series.spectrum(_matrix(options), options.digits, plot=options.plot))


def derive(options: Namespace) -> None:
    """The product identity, the kernels, and the steps to one element."""
    with open_model(options) as model:
        if not isinstance(model, Model):
            raise InputError("The product identity needs nu = 1/m, such as --nu 1/5. The other commands take any nu.")
        steps = model.derivation(options.upper, options.lower)
    print(steps.to_latex() if options.format == "latex" else steps)


def _print_value(name: str, value: object, model: Model | NumericModel, n: int) -> None:
    error = series.error(model, n)
    note = f"  ({text.heading(model.nu, model.delta, error)})" if error else ""
    print(f"{name} = {text.value_text(value, error)}{note}")


def _matrix(options: Namespace) -> DensityMatrix:
    if options.sites is None and options.n is None:
        raise InputError("Say which sites: -n 6 for six neighbours, or --sites 0,1,3.")
    if options.sites is not None and options.n not in (None, len(options.sites)):
        raise InputError(f"-n is {options.n}, but --sites lists {len(options.sites)}. Leave -n out.")
    with open_model(options) as model:
        return model.density_matrix(options.n if options.sites is None else None, sites=options.sites)


def _check_series(options: Namespace) -> None:
    arguments.integer(options.up_to, "--up-to", least=1)
    if options.plot:
        plots.require_figure(options.plot)


def _check_output(options: Namespace) -> None:
    if options.out == Path("-"):
        options.out = None
    if options.out:
        require_writable(options.out)
        exports.choose_format(options.out, options.format)
    elif options.format == "npy" and sys.stdout.isatty():
        raise InputError("The format npy is binary. Name a file with --out.")


def _write(rho: DensityMatrix, options: Namespace) -> None:
    if not options.out and options.format in (None, "text"):
        sys.stdout.writelines(exports.overview(rho))
        return
    if rho.error:
        print(text.heading(rho.nu, rho.delta, rho.error), file=sys.stderr)
    if options.out:
        exports.export(rho, options.out, format=options.format)
    elif options.format == "npy":
        exports.write(rho, "npy", sys.stdout.buffer)
    else:
        sys.stdout.writelines(exports.lines(rho, options.format))
