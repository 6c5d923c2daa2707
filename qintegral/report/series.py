"""Tables of a quantity against distance, size or rank, each with its figure.

The dearest row is computed first, so that a job that is too large is refused before any work.
"""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from qintegral import limits
from qintegral.density import measures
from qintegral.density.matrix import DensityMatrix
from qintegral.density.operators import parse_operators
from qintegral.errors import InputError
from qintegral.inputs import arguments
from qintegral.models.chain import Chain
from qintegral.models.numeric import NumericModel
from qintegral.report import plots, text


def error(model: Chain, n: int) -> float:
    """The error of anything that the model has found on n neighbouring sites."""
    return model.density_matrix(n).error if isinstance(model, NumericModel) else 0.0


def correlations(model: Chain, operators: str, up_to: int, *, pauli: bool, plot: Path | None) -> str:
    """A correlator at the distances 1 to `up_to`."""
    pair, distances = parse_operators(operators), range(1, up_to + 1)
    model.correlation(pair, up_to, pauli=pauli)
    limits.require(up_to, limits.CLOSED_FORM_SITES, "The distance")
    values = [model.correlation(pair, r, pauli=pauli) for r in distances]
    errors = [error(model, r + 1 if value else 1) for r, value in zip(distances, values, strict=True)]
    symbols = [f"sigma{name}" if pauli and name in "xyz" else f"S{name}" for name in pair]
    columns = {f"<{symbols[0]}_0 {symbols[1]}_r>": list(map(text.decimal, values, errors))}
    asymptote = []
    with suppress(InputError):
        asymptote = [model.asymptotic_correlation(pair, r, pauli=pauli) for r in distances]
        columns["asymptotic formula"] = [f"{value:.6g}" for value in asymptote]
    if not errors[0]:
        columns["exact"] = list(map(str, values))
    if plot:
        decimals = [complex(cell.replace("*I", "j")) for cell in next(iter(columns.values()))]
        plots.correlations(plot, [z.real + z.imag for z in decimals], asymptote, plots.title(model.delta), symbols)
    table = text.table(["r", *columns], zip(distances, *columns.values(), strict=True))
    return f"{text.heading(model.nu, model.delta, max(errors))}\n{table}"


def entropies(model: Chain, up_to: int, alpha: str, base: str, digits: int | None, *, plot: Path | None) -> str:
    """The entropy of 1 to `up_to` neighbouring sites."""
    order, logarithm = measures.parse_alpha(alpha), measures.parse_base(base)
    arguments.optional_digits(digits)
    values = [model.density_matrix(n).entropy(alpha, base, digits) for n in range(up_to, 0, -1)][::-1]
    unit = {None: "nats", 2: "bits"}.get(logarithm, f"units of log base {base.strip()}")  # type: ignore[arg-type]
    name = "S(n)" if order == 1 else f"S_{alpha.strip()}(n)"
    if plot:
        # Calabrese and Cardy: S_α ~ (1 + 1/α)/6 ln n. The line is drawn through the last point.
        slope = (1 + (0 if order is None else 1 / order)) / 6 / math.log(logarithm or math.e)
        label = (
            "entropy $S(n)$" if order == 1 else f"Rényi entropy $S_{{{order or 'inf'}}}(n)$".replace("inf", r"\infty")
        )
        constant = float(values[-1]) - slope * math.log(up_to)
        plots.entropies(plot, values, plots.title(model.delta), f"{label} in {unit}", slope, constant)
    worst = max(error(model, n) for n in range(1, up_to + 1))
    table = text.table(["n", f"{name} in {unit}"], enumerate(values, start=1))
    return f"{text.heading(model.nu, model.delta, worst)}{' in the matrices' if worst else ''}\n{table}"


def spectrum(rho: DensityMatrix, digits: int | None, *, plot: Path | None) -> str:
    """The eigenvalues, descending."""
    values = rho.eigenvalues(digits)
    if plot:
        plots.spectra(plot, {rho.n: values}, plots.title(rho.delta))
    cells: list[Any] = [text.decimal(value, rho.error) for value in values] if rho.error and not digits else values
    return f"{text.heading(rho.nu, rho.delta, rho.error)}\n{text.table(['', 'eigenvalue'], enumerate(cells, start=1))}"
