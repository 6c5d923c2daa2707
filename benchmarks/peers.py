"""qintegral beside the paper's method and beside DMRG, and its kernels beside BLAS. Needs the extra `peers`."""

import time
from pathlib import Path

import numpy as np
from process import header, measure, prepare, row, script
from threadpoolctl import threadpool_limits

from qintegral import Model
from qintegral.arithmetic import modular
from qintegral.engine.blocks import Block
from qintegral.engine.contraction import compiled, cost

EXPANSION = """
model = Model(nu='1/3')
for pair in independent_elements(6):
    print(*pair, model.element(*pair, method='expansion'))
"""


def shortest(function, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def dmrg(model, criteria):
    """The faster of one thread and two, and its largest error."""
    file = str(Path(__file__).resolve().with_name("dmrg.py"))
    run = min(measure(file, threads, criteria) for threads in ("1", "2"))
    error = max(abs(float(x) - model.correlation("xx", r)) for r, x in enumerate(run.output.split(), start=1))
    return run, f"{float(error):.1e}"


def methods():
    model = Model(nu="1/3")
    ten, six = (script(f"Model(nu='1/3').density_matrix({n})") for n in (10, 6))
    expansion = script(EXPANSION)
    elements = [line.split() for line in expansion.output.splitlines()]
    wrong = sum(str(model.element(upper, lower)) != value for upper, lower, value in elements)
    header("method", "seconds", "against the contraction", "peak MB", "error")
    for name, ours, (run, error) in [
        ("contraction, all of n = 10", ten, (ten, "exact")),
        ("DMRG, default convergence criteria", ten, dmrg(model, "default")),
        ("DMRG, tuned to stop early", ten, dmrg(model, "tuned")),
        ("contraction, all of n = 6", six, (six, "exact")),
        (f"expansion, the {len(elements)} independent elements of n = 6", six, (expansion, f"{wrong} differ")),
    ]:
        row(name, f"{run.seconds:.3g}", f"{run.seconds / ours.seconds:.0f}×", f"{run.megabytes:.0f}", error)
    print()


def kernels():
    """The central sector of twelve sites, on one core. A term of a kernel counts as 2 operations for each column."""
    group = Block.whole(3, 12, 6).groups[0]
    p, draw = next(modular.primes(3)), np.random.default_rng(0)
    square, tall = (modular.reduce(draw.integers(p, size=shape), p) for shape in ((group.nodes,) * 2, (9000, 472)))
    rows, big = [tuple(range(group.size))], draw.random((2000, 2000))
    values = compiled.amplitudes(rows, square, square, p)
    amplitudes, steps = (2 * compiled.WIDTH * terms for terms in cost.terms(group))
    with threadpool_limits(1):
        rates = {
            "BLAS matrix product": 2 * 2000**3 / shortest(lambda: big @ big),
            "product modulo p": 2 * 9000 * 472**2 / shortest(lambda: modular.matmul(tall.T, tall.copy(), p)),
            "integration steps": steps / shortest(lambda: compiled.substitute(values, group.size, square, p)),
            "amplitudes": amplitudes / shortest(lambda: compiled.amplitudes(rows, square, square, p)),
        }
    header("kernel, on one core", "GFLOP/s", "share of BLAS")
    for name, rate in rates.items():
        row(name, f"{rate / 1e9:.1f}", f"{rate / rates['BLAS matrix product']:.0%}")


prepare()
methods()
kernels()
