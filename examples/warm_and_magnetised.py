"""Plot the thermodynamics, the magnetisation curve and the concurrence of neighbours into warm_and_magnetised.png."""

import matplotlib.pyplot as plt
import numpy as np

from qintegral import NumericModel

figure, ((heat, response), (curve, entangled)) = plt.subplots(2, 2, figsize=(8.5, 6.4), layout="constrained")

temperatures = np.geomspace(0.1, 2, 22).round(3)
for delta in (0, 1, 2):
    models = [NumericModel(delta=delta, temperature=t, tol=1e-4) for t in temperatures]
    heat.plot(temperatures, [model.specific_heat() for model in models], label=rf"$\Delta = {delta}$")
    response.plot(temperatures, [model.susceptibility() for model in models])

fields = np.linspace(0, 2.6, 27).round(3)
for t in (0, 0.2, 0.5):
    values = [NumericModel(delta=1, temperature=t, field=h, tol=1e-4).magnetization() for h in fields]
    curve.plot(fields, values, label=f"$T = {t}$")

temperatures, fields = np.linspace(0.1, 1, 10).round(3), fields[::2]
pairs = [
    [NumericModel(delta=1, temperature=t, field=h, tol=1e-5).density_matrix(2) for h in fields] for t in temperatures
]
levels = entangled.contourf(fields, temperatures, [[rho.concurrence() for rho in row] for row in pairs], cmap="Blues")
figure.colorbar(levels, label="concurrence of neighbours")

heat.set(xlabel="$T$", ylabel="specific heat per site")
response.set(xlabel="$T$", ylabel="susceptibility per site")
curve.set(xlabel="$h$", ylabel=r"$\langle S^z \rangle$", title=r"$\Delta = 1$")
entangled.set(xlabel="$h$", ylabel="$T$", title=r"$\Delta = 1$")
for axes in (heat, curve):
    axes.legend(frameon=False)
figure.savefig("warm_and_magnetised.png", dpi=130)
print("Wrote warm_and_magnetised.png")
