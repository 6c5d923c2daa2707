"""Everything but the exact full matrix: commands, single quantities, spectra and the numerical model."""

from process import header, measure, prepare, row, script

prepare()
header("job", "seconds", "target", "peak MB")


def report(name, run, target=""):
    row(name, f"{run.seconds:.3g}", target, f"{run.megabytes:.0f}")


report("`import qintegral`", script("pass"), 1)
for command, target in [("--help", 1), ("density --nu 1/3 -n 6", 1), ("density --nu 1/3 -n 10", 2), ("reproduce", 20)]:
    report(f"`qintegral {command}`", measure("-m", "qintegral", *command.split()), target)

for m, n in [(3, 12), (5, 9)]:
    model, state = f"Model(nu='1/{m}')", ("+-" * n)[:n]
    report(f"ν = 1/{m}, n = {n}: the matrix", script(f"{model}.density_matrix({n})"))
    report(f"ν = 1/{m}, n = {n}: one element", script(f"{model}.element('{state}', '{state}')"))
    report(f"ν = 1/{m}, n = {n}: one correlator", script(f"{model}.correlation('xx', {n - 1})"))

report(
    "ν = 1/3, n = 8: the matrix and 30 digits of all eigenvalues",
    script("Model(nu='1/3').density_matrix(8).eigenvalues(30)"),
    30,
)
report(
    "ν = 1/3, n = 12: the matrix and 12 digits of the entropy",
    script("Model(nu='1/3').density_matrix(12).entropy(digits=12)"),
    "matrix + 30",
)

for deltas, n, tol, target in [
    ((0.1, 0.8, 1), 4, 1e-12, 1),
    ((0.1, 0.8, 1), 6, 1e-10, 5),
    ((0.1, 0.8, 1), 8, 1e-7, 15),
    ((0.8,), 10, 1e-5, 300),
    ((-0.5,), 6, 1e-7, 30),
]:
    runs = [script(f"NumericModel(delta={delta}, tol={tol}).density_matrix({n})") for delta in deltas]
    name = f"numerical, n = {n}, tol = {tol:g}, {'slowest of ' * (len(deltas) > 1)}Δ = {', '.join(map(str, deltas))}"
    report(name, max(runs), target)
