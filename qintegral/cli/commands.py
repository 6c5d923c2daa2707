"""One function for each command. The first line of its docstring is its help."""

import math
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qintegral.cli.connection import answer, open_executor
from qintegral.cli.sweep import parse_sweep
from qintegral.cli.tabulation import tabulate
from qintegral.density import measures
from qintegral.density.matrix import DensityMatrix, load
from qintegral.density.operators import parse_operators
from qintegral.errors import InputError
from qintegral.files import require_writable, writing
from qintegral.inputs import arguments
from qintegral.inputs.spins import parse_element
from qintegral.models.exact import Model
from qintegral.report import exports, plots, quantities, text
from qintegral.report.table import Table

_MISMATCH = 1


def energy(options: Namespace) -> int:
    """The energy per site, and the total of a ring or an open chain."""
    if options.open and options.length is None:
        raise InputError("--open needs the number of sites. Add --length, such as --length 100.")

    def question(model: Any) -> Table:
        table = quantities.energy(model, options.digits, is_open=options.open)
        table.state = {"length": f"open chain of {model.length} sites"} if options.open else {}
        return table

    return tabulate(options, question)


def thermodynamics(options: Namespace) -> int:
    """Free energy, energy, entropy, specific heat, magnetization and susceptibility."""
    options.numerical = True
    return tabulate(options, quantities.thermodynamics)


def correlation(options: Namespace) -> int:
    """A two-point correlator at each distance."""
    pair, up_to = parse_operators(options.operators), arguments.integer(options.up_to, "--up-to", least=1)
    given = {"pauli": options.pauli, "connected": options.connected, "method": options.method}

    def draw(table: Table, model: Any) -> None:
        values, asymptote = plots.column(table, "value"), plots.column(table, "asymptotic")
        plots.correlations(options.plot, values, asymptote, plots.title(model), quantities.symbols(pair, options.pauli))

    def question(model: Any) -> Table:
        return quantities.correlations(model, pair, up_to, options.digits, on_screen=options.on_screen, **given)

    return tabulate(options, question, draw=draw)


def expectation(options: Namespace) -> int:
    """The expectation of a product of spin operators."""
    names, given = parse_operators(options.operators), {"pauli": options.pauli, "method": options.method}
    return tabulate(options, lambda model: quantities.expectation(model, names, options.sites, options.digits, **given))


def entropy(options: Namespace) -> int:
    """The entanglement entropy of 1, 2, ... neighbouring sites."""
    up_to = arguments.integer(options.up_to, "--up-to", least=1)
    order, base = measures.parse_alpha(options.alpha), measures.parse_base(options.base)

    def draw(table: Table, model: Any) -> None:
        # Calabrese and Cardy: S_α ~ (1 + 1/α)/6 ln n. The line is drawn through the last point.
        values, slope = plots.column(table, "value"), (1 + (1 / order if order else 0)) / 6 / math.log(base or math.e)
        name = "entropy $S(n)$" if order == 1 else "Rényi entropy $S_{" + str(order or r"\infty") + "}(n)$"
        is_critical = abs(model.delta) <= 1 and not (model.temperature or model.field or model.length)
        law = (slope, values[-1] - slope * math.log(up_to)) if is_critical else None
        plots.entropies(
            options.plot, values, plots.title(model), f"{name} in {quantities.entropy_unit(options.base)}", law
        )

    def question(model: Any) -> Table:
        return quantities.entropies(model, up_to, options.alpha, options.base, options.digits)

    return tabulate(options, question, draw=draw)


def entanglement(options: Namespace) -> int:
    """Entropies, mutual information, negativity and concurrence of two sets of sites."""
    first, second = (
        arguments.site_list(options.first, "The first set"),
        arguments.site_list(options.second, "The second set"),
    )
    arguments.site_list(first + second, "Both sets together")
    measures.parse_base(options.base)
    return tabulate(options, lambda model: quantities.entanglement(model, first, second, options.base, options.digits))


def spectrum(options: Namespace) -> int:
    """The eigenvalues of a density matrix."""
    sites = _sites(options)

    def draw(table: Table, model: Any) -> None:
        plots.spectra(options.plot, {len(sites): plots.column(table, "value")}, plots.title(model))

    return tabulate(options, lambda model: quantities.spectrum(model, sites, options.digits), draw=draw)


def element(options: Namespace) -> int:
    """One element of a density matrix."""
    pair = parse_element(options.upper, options.lower)

    def question(model: Any) -> Table:
        if isinstance(model, Model) and model.m:
            value = model.element(*pair, method=options.method)
        elif options.method in (None, "contraction"):
            value = model.element(*pair)
        else:
            raise InputError(f"--method {options.method} needs nu = 1/m. Leave it out for any other state.")
        return quantities.element(model, pair, value, options.digits)

    return tabulate(options, question, line=_one_line)


def emptiness(options: Namespace) -> int:
    """The probability that n neighbouring spins are all up."""
    n = arguments.integer(options.n, "n", least=1)
    return tabulate(options, lambda model: quantities.emptiness(model, n, options.digits), line=_one_line)


def density(options: Namespace) -> int:
    """A density matrix, on the screen or in a file."""
    sites, (points, parameter) = _sites(options), parse_sweep(options)
    if parameter or options.plot:
        return tabulate(options, lambda model: quantities.elements(quantities.matrix(model, sites), options.digits))
    _check_matrix_output(options)
    with open_executor(options.scheduler) as executor:
        _write_matrix(answer(lambda model: quantities.matrix(model, sites), points[0], options, executor), options)
    return 0


def show(options: Namespace) -> None:
    """Check a saved density matrix, and show or convert it."""
    _check_matrix_output(options)
    _write_matrix(load(options.file), options)


def derive(options: Namespace) -> None:
    """The product identity, the kernels, and the steps to one element."""
    points, parameter = parse_sweep(options)

    def question(model: Any) -> Any:
        if parameter or not (isinstance(model, Model) and model.m):
            raise InputError(
                "The product identity needs one nu = 1/m, such as --nu 1/5. The other commands take any state."
            )
        return model.derivation(options.upper, options.lower)

    with open_executor(options.scheduler) as executor:
        steps = answer(question, points[0], options, executor)
    print(steps.to_latex() if options.format == "latex" else steps)


def reproduce(options: Namespace) -> int:
    """Recompute the paper of Sato and Shiroishi, compare every number, and draw its figures."""
    from qintegral.report import paper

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


def _one_line(table: Table) -> str:
    value = table.rows[0]["value"]
    assert isinstance(value, text.Number)
    return f"{table.labels['value']} = {text.equation(value)}{'' if table.is_exact else f'  ({table.heading})'}\n"


def _sites(options: Namespace) -> Sequence[int]:
    if options.sites is None and options.n is None:
        raise InputError("Say which sites: -n 6 for six neighbours, or --sites 0,1,3.")
    if options.sites is None:
        return range(arguments.integer(options.n, "n", least=1))
    if options.n not in (None, len(options.sites)):
        raise InputError(f"-n is {options.n}, but --sites lists {len(options.sites)}. Leave -n out.")
    return arguments.site_list(options.sites, "sites")


def _check_matrix_output(options: Namespace) -> None:
    if options.out == Path("-"):
        options.out = None
    if options.out:
        require_writable(options.out)
        exports.choose_format(options.out, options.format)
    elif options.format == "npy" and sys.stdout.isatty():
        raise InputError("The format npy is binary. Name a file with --out.")


def _write_matrix(rho: DensityMatrix, options: Namespace) -> None:
    digits = arguments.optional_digits(options.digits)
    if not options.out and options.format in (None, "text"):
        sys.stdout.writelines(exports.overview(rho, digits))
        return
    if rho.error:
        print(exports.heading(rho), file=sys.stderr)
    if options.out:
        with writing(options.out) as stream:
            exports.write(rho, exports.choose_format(options.out, options.format), stream, digits)
    elif options.format == "npy":
        exports.write(rho, "npy", sys.stdout.buffer)
    else:
        sys.stdout.writelines(exports.lines(rho, options.format, digits))
