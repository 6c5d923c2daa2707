"""Print the tables of docs/results.md, and draw its picture. Any argument is a folder for the cache."""

import sys

from matplotlib.figure import Figure
from process import header, row

from qintegral import Model, evaluate

MATRICES = {3: 14, 4: 10, 5: 10}
DISTANCES = {3: range(1, 22), 4: range(1, 14), 5: range(1, 14)}


def model(m):
    return Model(nu=f"1/{m}", cache_dir=sys.argv[1] if sys.argv[1:] else None)


def draw(values):
    """`values[r]` is ⟨SᶻSᶻ⟩ at ν = 1/3."""
    figure, formula = Figure(figsize=(8.5, 3.3), layout="constrained"), model(3).asymptotic_correlation
    (left, right), distances = figure.subplots(1, 2), range(1, max(values) + 1)
    left.plot(distances, [r**1.5 * formula("zz", r) for r in distances], lw=0.8, c="#b45f06", label="Lukyanov–Terras")
    left.plot(values.keys(), [r**1.5 * float(x) for r, x in values.items()], "o", c="#0b5394", ms=4, label="exact")
    right.semilogy(
        values.keys(), [abs(formula("zz", r) / float(x) - 1) for r, x in values.items()], "o", c="#0b5394", ms=4
    )
    left.set(xlabel="distance $r$", ylabel=r"$r^{3/2} \langle S^z_0 S^z_r \rangle$", xticks=distances[::4])
    right.set(xlabel="distance $r$", ylabel="relative error of the formula", xticks=distances[::4])
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig("correlators.png", dpi=130)


def correlators():
    found = {m: dict(zip(rs, evaluate(model(m).correlations("zz", rs)), strict=True)) for m, rs in DISTANCES.items()}
    header("distance", *(f"ν = 1/{m}" for m in found))
    for r in DISTANCES[3][9:]:
        row(r, *(values.get(r, "") for values in found.values()))
    draw(found[3])
    print()
    header("distance", "terms", "⟨SᶻSᶻ⟩")
    for r, value in enumerate(Model(delta=1).correlations("zz", range(7, 12)), start=7):
        row(r, len(value.args), evaluate(value, 30))


def matrices():
    for m, largest in MATRICES.items():
        print(f"\n### ν = 1/{m}\n")
        header("n", "⟨SˣSˣ⟩ at distance n − 1", "⟨SᶻSᶻ⟩ at distance n − 1", "purity", "entropy in bits")
        chain = model(m)
        for n in range(2, largest + 1):
            rho = chain.density_matrix(n)
            row(
                n,
                *evaluate([chain.correlation("xx", n - 1), chain.correlation("zz", n - 1), rho.purity()]),
                rho.entropy(),
            )


if __name__ == "__main__":
    correlators()
    matrices()
