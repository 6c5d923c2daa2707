"""Each kernel beside the machine's limits, in one run and on one core.

A term of a sum counts as two operations for each column, and reductions modulo p are not counted.
"""

import time
from fractions import Fraction
from math import comb

import numpy as np
from process import header, prepare, row
from threadpoolctl import threadpool_limits

from qintegral.arithmetic import elimination, modular
from qintegral.arithmetic.arrays import WIDTH
from qintegral.engine.blocks import Block
from qintegral.engine.contraction import compiled as contraction
from qintegral.engine.contraction import cost
from qintegral.engine.factorisation import compiled as factorisation
from qintegral.engine.factorisation import features
from qintegral.engine.factorisation.samples import Samples, Size
from qintegral.engine.transfer import compiled as transfer
from qintegral.engine.transfer.plain import exponents

draw = np.random.default_rng(0)


def shortest(function):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def residues(p, *shape):
    return modular.reduce(draw.integers(p, size=shape), p)


def of_the_contraction():
    """The central sector of twelve sites."""
    group, p = Block.whole(3, 12, 6).groups[0], next(modular.primes(3))
    square, tall, rows = residues(p, group.nodes, group.nodes), residues(p, 9000, 472), [tuple(range(group.size))]
    values, (amplitudes, steps) = contraction.amplitudes(rows, square, square, p), cost.terms(group)
    yield "contraction: product modulo p", 9000 * 472**2, shortest(lambda: modular.matmul(tall.T, tall.copy(), p)), 0
    yield (
        "contraction: steps",
        WIDTH * steps,
        shortest(lambda: contraction.substitute(values, group.size, square, p)),
        0,
    )
    yield (
        "contraction: amplitudes",
        WIDTH * amplitudes,
        shortest(lambda: contraction.amplitudes(rows, square, square, p)),
        0,
    )


def of_the_transfer(m=3, n=18, j=10, nodes=4):
    """The longest vector at distance 17. A sweep reads and writes it once, and a wedge also its child."""
    p, size = next(modular.primes(m)), exponents(m, n, j)
    v, child = transfer.zeros(m, n, j), transfer.zeros(m, n, j + 1)
    v[:] = residues(p, len(v))

    def step(sweeps, children):
        alphas, mu = residues(p, nodes, sweeps), residues(p, len(children), nodes, size - 1)
        return shortest(lambda: transfer.step(m, n, j, v, alphas, mu, children, p)) / nodes

    yield "transfer: sweep", (size - 1) * comb(size - 2, j - 1), step(1, []), 2 * v.nbytes
    yield "transfer: wedge", (j + 1) * comb(size - 1, j + 1), step(0, [child]), v.nbytes + 2 * child.nbytes


def of_the_factorisation(n=9, count=640):
    p, size = next(elimination.primes()), Size(6, 3)
    samples, program = (
        Samples(n, size, Fraction(4, 5), count, p, 0, factorisation),
        features.program(n, "even", factorisation),
    )
    (side, _), vectors = samples.monodromies(np.zeros((1, 1))), residues(p, 20, size.dimension(4), count).astype("f")
    matrix, pairs = residues(p, 1610, 1612), 20 * count * size.sites * size.dimension(4)
    yield "factorisation: monodromy", 4 * pairs, shortest(lambda: side.apply(vectors, 4, 1)), 0
    yield (
        "factorisation: features",
        2 * count * len(program.terms),
        shortest(lambda: features.evaluate(program, samples.data, p, factorisation)),
        0,
    )
    yield (
        "factorisation: elimination",
        1610**3 / 3,
        shortest(lambda: elimination.eliminate(matrix, p, factorisation.invert)),
        0,
    )


prepare()
with threadpool_limits(1):
    big, source, target = draw.random((2000, 2000)), np.ones(2**25), np.ones(2**25)
    blas, bandwidth = (
        2000**3 / shortest(lambda: big @ big),
        2 * source.nbytes / shortest(lambda: np.copyto(target, source)),
    )
    print(f"BLAS reaches {2 * blas / 1e9:.1f} GFLOP/s, and a copy {bandwidth / 1e9:.1f} GB/s.\n")
    header("kernel", "GFLOP/s", "share of BLAS", "share of the bandwidth")
    for kernels in (of_the_contraction, of_the_transfer, of_the_factorisation):
        for name, terms, seconds, traffic in kernels():
            share = f"{traffic / seconds / bandwidth:.0%}" if traffic else ""
            row(name, f"{2 * terms / seconds / 1e9:.1f}", f"{terms / seconds / blas:.0%}", share)
