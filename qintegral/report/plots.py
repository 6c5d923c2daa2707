"""Figures, sized for one column of a paper. Matplotlib is loaded on demand, and its settings are left alone."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qintegral.errors import InputError
from qintegral.files import require_writable, writing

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


def require_figure(path: Path) -> None:
    """Fail before the computation if the figure could not be saved."""
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"Cannot tell the format of the figure {path}. End its name in .{', .'.join(_FORMATS)}.")
    require_writable(path)


def title(delta: Any) -> str:
    """Δ as the title of a figure."""
    return rf"$\Delta = {delta if getattr(delta, 'is_Rational', False) else format(float(delta), '.6g')}$"


def spectra(path: Path, eigenvalues: Mapping[int, Sequence[Any]], heading: str) -> None:
    """The eigenvalues of each n, descending, on a logarithmic scale. Those lost in an error are left out."""
    with _axes(path, heading, r"index $\alpha$", r"eigenvalue $\omega_\alpha$") as axes:
        for k, (n, values) in enumerate(eigenvalues.items()):
            positive = [float(value) for value in values if value > 0]
            style = {"marker": _MARKERS[k % len(_MARKERS)], "markersize": 3.5 if n <= 6 else 1.5, "linewidth": 0.5}
            axes.semilogy(range(1, len(positive) + 1), positive, label=f"$n = {n}$", **style)
        axes.legend()


def entropies(path: Path, values: Sequence[Any], heading: str, label: str, slope: float, constant: float) -> None:
    """S(1), S(2), … against the line slope · ln n + constant."""
    with _axes(path, heading, "number of sites $n$", label) as axes:
        n = np.linspace(0.85, len(values) + 0.5, 200)
        axes.plot(n, slope * np.log(n) + constant, color=_THEORY, linewidth=1, label="conformal field theory")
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
        if asymptote:
            axes.plot(distances, asymptote, color=_THEORY, linewidth=0.8, label="Lukyanov–Terras")
        axes.plot(distances, values, "o", color=_DATA, markersize=size, label="computed")
        axes.legend(loc="lower right")


@contextmanager
def _axes(path: Path, heading: str, x_label: str, y_label: str) -> Iterator[Any]:
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(4.6, 3.3), layout="constrained")
        axes = figure.add_subplot(title=heading, xlabel=x_label, ylabel=y_label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        yield axes
        with writing(path) as stream:
            figure.savefig(stream, format=path.suffix[1:].lower(), dpi=220)
