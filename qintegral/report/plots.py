"""Figures, sized for one column of a paper. Matplotlib is loaded on demand, and its settings are left alone."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qintegral.errors import InputError
from qintegral.files import require_writable, writing
from qintegral.report.table import Table
from qintegral.report.text import Number

_FORMATS = ("pdf", "png", "svg", "eps")
_STYLE: Any = {
    "font.family": "serif",
    "font.size": 10,
    "mathtext.fontset": "dejavuserif",
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}
_DATA, _THEORY = "#0b5394", "#b45f06"
_MARKERS = "osD^v<"
_AXES = {"nu": r"$\nu$", "delta": r"$\Delta$", "temperature": "$T$", "field": "$h$", "length": "$L$"}


def require_figure(path: Path) -> None:
    """Fail before the computation if the figure could not be saved."""
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"Cannot tell the format of the figure {path}. End its name in .{', .'.join(_FORMATS)}.")
    require_writable(path)


def title(model: Any) -> str:
    """The state as the title of a figure."""
    delta = model.delta if getattr(model.delta, "is_Rational", False) else format(float(model.delta), ".6g")
    others = {"T": model.temperature, "h": model.field, "L": model.length}
    return ", ".join([rf"$\Delta = {delta}$", *(f"${name} = {x:.6g}$" for name, x in others.items() if x)])


def column(table: Table, key: str) -> list[float]:
    """A column as floats. An imaginary value counts by its size, and an empty cell is not a number."""
    cells = (row[key].decimal if isinstance(row[key], Number) else row[key] for row in table.rows)  # type: ignore[union-attr]
    return [math.nan if cell is None else float(str(cell).removesuffix("*I")) for cell in cells]


def sweep(path: Path, table: Table, parameter: str) -> None:
    """Each result against the parameter, in a panel of its own. Rows that differ in another column are curves."""
    results = [key for key in table.labels if any(isinstance(row[key], Number) for row in table.rows)]
    indices = [key for key in table.labels if key not in (parameter, *results, "asymptotic")]
    curves = defaultdict(list)
    for k, row in enumerate(table.rows):
        curves[", ".join(f"{table.labels[key]} = {row[key]}".strip(" =") for key in indices)].append(k)
    x, shape = np.array(column(table, parameter)), (-(-len(results) // 2), min(2, len(results)))
    with _figure(path, shape) as figure:
        figure.suptitle(", ".join(table.state.values()).replace("Delta", r"$\Delta$").replace("nu =", r"$\nu$ ="))
        for k, key in enumerate(results, start=1):
            axes, y = (
                figure.add_subplot(*shape, k, xlabel=_AXES[parameter], ylabel=table.labels[key]),
                column(table, key),
            )
            for label, rows in curves.items():
                rows.sort(key=x.__getitem__)
                axes.plot(x[rows], np.take(y, rows), marker="o", markersize=2.5, linewidth=1, label=label)
            if 1 < len(curves) <= 12:
                axes.legend(fontsize=8)
        if table.caption:
            figure.supxlabel(table.caption, fontsize=6, wrap=True)


def spectra(path: Path, eigenvalues: Mapping[int, Sequence[Any]], heading: str) -> None:
    """The eigenvalues of each n, descending, on a logarithmic scale. Those lost in an error are left out."""
    with _axes(path, heading, r"index $\alpha$", r"eigenvalue $\omega_\alpha$") as axes:
        for k, (n, values) in enumerate(eigenvalues.items()):
            positive = [float(value) for value in values if value > 0]
            style = {"marker": _MARKERS[k % len(_MARKERS)], "markersize": 3.5 if n <= 6 else 1.5, "linewidth": 0.5}
            axes.semilogy(range(1, len(positive) + 1), positive, label=f"$n = {n}$", **style)
        axes.legend()


def entropies(path: Path, values: Sequence[Any], heading: str, label: str, law: tuple[float, float] | None) -> None:
    """S(1), S(2), … against the line slope · ln n + constant, if there is such a law."""
    with _axes(path, heading, "number of sites $n$", label) as axes:
        n = np.linspace(0.85, len(values) + 0.5, 200)
        if law:
            name = "conformal slope, constant fitted to these data"
            axes.plot(n, law[0] * np.log(n) + law[1], color=_THEORY, linewidth=1, label=name)
        axes.plot(
            range(1, len(values) + 1), [float(v) for v in values], "o", color=_DATA, markersize=4.5, label="computed"
        )
        axes.legend(loc="lower right")


def correlations(
    path: Path, values: Sequence[float], asymptote: Sequence[float], heading: str, symbols: list[str]
) -> None:
    """A correlator at distances 1, 2, …, and its asymptotic form if it has one."""
    first, second = (symbol[:-1].replace("sigma", r"\sigma") + f"^{{{symbol[-1]}}}" for symbol in symbols)
    label = rf"$\langle {first}_0 \, {second}_r \rangle$"
    with _axes(path, heading, "distance $r$", label) as axes:
        distances, size = range(1, len(values) + 1), min(4.5, 20 / math.sqrt(len(values)))
        axes.axhline(0, color="0.8", linewidth=0.6)
        if np.isfinite(asymptote).any():
            axes.plot(distances, asymptote, color=_THEORY, linewidth=0.8, label="Lukyanov–Terras")
        axes.plot(distances, values, "o", color=_DATA, markersize=size, label="computed")
        axes.legend(loc="lower right")


@contextmanager
def _axes(path: Path, heading: str, x_label: str, y_label: str) -> Iterator[Any]:
    from matplotlib.ticker import MaxNLocator

    with _figure(path, (1, 1)) as figure:
        axes = figure.add_subplot(title=heading, xlabel=x_label, ylabel=y_label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        yield axes


@contextmanager
def _figure(path: Path, shape: tuple[int, int]) -> Iterator[Any]:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(1.2 + 3.4 * shape[1], 1 + 2.3 * shape[0]), layout="constrained")
        yield figure
        with writing(path) as stream:
            figure.savefig(stream, format=path.suffix[1:].lower(), dpi=220)
