"""qintegral beside what users would run instead, each as a whole process. Needs the extra `benchmarks`.

Errors are against our values to 25 digits. A peer gets a second BLAS thread only if its blocks are large.
"""

import sys
from decimal import Decimal
from pathlib import Path

from process import header, measure, prepare, row, script

QUESTIONS = {
    "diagonalisation": ("the energy of a ring of 24", "[24 * NumericModel(delta=1, length=24, {}).energy()]", 1e-15, 1),
    "open_dmrg": ("the energy of an open chain of 100", "[open_chain_energy(100, delta=1, {})]", 1e-13, 1),
    "purification": (
        "⟨SᶻSᶻ⟩ to distance 5 at T = 0.25",
        "NumericModel(delta=1, temperature=0.25, {}).correlations('zz', range(1, 6))",
        1e-9,
        1,
    ),
    "infinite_dmrg": ("⟨SᶻSᶻ⟩ to distance 7", "NumericModel(delta=1, {}).correlations('zz', range(1, 8))", 1e-9, 2),
    "infinite_dmrg_at_one_half": (
        "⟨SᶻSᶻ⟩ to distance 9 at Δ = 1/2",
        "NumericModel(delta=0.5, {}).correlations('zz', range(1, 10))",
        1e-14,
        1,
    ),
}


def error(run, truth):
    return f"{max(abs(Decimal(x) - Decimal(y)) for x, y in zip(run.output.split(), truth.split(), strict=True)):.0e}"


prepare()
header("question", "peer", "its seconds", "its error", "our seconds", "our error", "ratio")
for method in sys.argv[1:] or QUESTIONS:
    question, code, tol, threads = QUESTIONS[method]
    ours, truth = (script(f"print(*{code.format(accuracy)})") for accuracy in (f"tol={tol}", "digits=25"))
    theirs = measure(str(Path(__file__).resolve().with_name("simulations.py")), method, str(threads))
    times = (cell for run in (theirs, ours) for cell in (f"{run.seconds:.3g}", error(run, truth.output)))
    row(question, method, *times, f"{theirs.seconds / ours.seconds:.0f}")
