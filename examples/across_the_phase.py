"""Plot correlators and the entropy against Δ into across_the_phase.png, with the exact points ν = 1/m."""

import matplotlib.pyplot as plt
import numpy as np

from qintegral import Model, NumericModel, evaluate

numerical = [NumericModel(delta=delta, tol=1e-6) for delta in np.linspace(-0.9, 1, 39)]
exact = [Model(nu=f"1/{m}") for m in range(2, 8)]
figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.4), layout="constrained")


def draw(axes, label, quantity, to_float=float):
    (curve,) = axes.plot([model.delta for model in numerical], [quantity(model) for model in numerical], label=label)
    points = [float(to_float(quantity(model))) for model in exact]
    axes.plot([float(model.delta) for model in exact], points, "o", color=curve.get_color(), markersize=4)


for pair, r in (("xx", 2), ("zz", 2), ("zz", 1), ("xx", 1)):
    label = rf"$\langle S^{pair[0]}_0 S^{pair[1]}_{r} \rangle$"
    draw(left, label, lambda model, pair=pair, r=r: model.correlation(pair, r), evaluate)
for n in (4, 3, 2):
    draw(right, f"$n = {n}$", lambda model, n=n: model.density_matrix(n).entropy())

left.set(xlabel=r"$\Delta$", ylabel="correlator")
right.set(xlabel=r"$\Delta$", ylabel="entropy $S(n)$ in bits")
for axes in (left, right):
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
figure.suptitle(r"Lines: numerical. Dots: exact, at $\nu = 1/2, \ldots, 1/7$.", fontsize=10)
figure.savefig("across_the_phase.png", dpi=150)
print("Wrote across_the_phase.png")
