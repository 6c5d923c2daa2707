"""Each kernel against its definition, written as naively as possible."""

import subprocess
import sys
from itertools import combinations, permutations
from math import prod

import numpy as np
import pytest
import sympy
from flint import fmpz_mat
from scipy import sparse

from qintegral.arithmetic import modular
from qintegral.engine.blocks import Block
from qintegral.engine.contraction import compiled, plain
from qintegral.engine.contraction.cross import cross_matrix
from qintegral.engine.contraction.integrals import _steps
from qintegral.engine.contraction.task import contract
from qintegral.engine.cyclotomic import Point

P = next(modular.primes(3))
both = pytest.mark.parametrize("kernels", [plain, compiled])


def random(*shape):
    return np.random.default_rng(shape).integers(-(P // 2), P // 2, shape).astype(float)


def integers(array):
    return array.astype(np.int64).astype(object)


def colex(nodes, size):
    return sorted(combinations(range(nodes), size), key=lambda subset: subset[::-1])


def congruent(first, second):
    return not ((integers(first) - np.array(second, dtype=object)) % P).any()


@both
@pytest.mark.parametrize(("nodes", "rows"), [(5, [(2,), (0,)]), (6, [(3, 2, 1, 0)]), (18, [(3, 1, 0), (3, 2, 0)])])
def test_amplitudes_are_sums_over_permutations(kernels, nodes, rows):
    phi, g = random(nodes, 4), random(nodes, nodes)
    np.fill_diagonal(g, 1)

    def term(order, row):
        pairs = prod(int(g[a, b]) for b, a in combinations(order, 2))
        return pairs * prod(int(phi[node, y]) for node, y in zip(order, row, strict=True))

    expected = [[sum(term(o, row) for o in permutations(s)) for row in rows] for s in colex(nodes, len(rows[0]))]
    assert congruent(kernels.amplitudes(rows, phi, g, P)[:, : len(rows)], expected)


@both
@pytest.mark.parametrize(("nodes", "dimension", "size"), [(4, 4, 2), (7, 5, 3), (7, 4, 4), (6, 6, 5)])
def test_the_steps_apply_the_exterior_power(kernels, nodes, dimension, size):
    matrix, values = random(nodes, dimension), random(len(colex(nodes, size)), 16)
    minors = [
        [int(fmpz_mat(integers(matrix[np.ix_(s, i)]).tolist()).det()) for s in colex(nodes, size)]
        for i in colex(dimension, size)
    ]
    result = kernels.substitute(values.astype(np.float32), size, _steps(matrix[None], P)[0], P)
    assert congruent(result, np.array(minors, dtype=object) @ integers(values))


@both
def test_the_sparse_product(kernels):
    matrix, values = np.fmod(random(9, 7), 3), random(7, 16)
    result = kernels.multiply(sparse.csr_array(matrix), values.astype(np.float32), P)
    assert congruent(result, integers(matrix) @ integers(values))


def test_long_sums_of_the_largest_residues_stay_exact():
    left = np.full((1, 150_001), P // 2 - 1.0)
    assert congruent(modular.matmul(left, left.T, P), [[150_001 * (P // 2 - 1) ** 2]])


@pytest.mark.parametrize(("m", "n", "sector"), [(3, 4, 2), (4, 3, 1), (2, 5, 2)])
def test_the_cross_matrix_expands_the_product(m, n, sector):
    z, (a, b) = sympy.symbols(f"z:{n}"), Block.whole(m, n, sector).groups
    factors = [
        z[j] - z[i] if (i < sector) == (j < sector) else sympy.cancel((z[i] ** m - z[j] ** m) / (z[i] - z[j]))
        for i, j in combinations(range(n), 2)
    ]
    product = prod(sympy.Poly(factor, *z) for factor in factors).as_dict()
    mirrored = [tuple(b.dimension - 1 - k for k in subset[::-1]) for subset in colex(b.dimension, b.size)]
    expected = [[int(product.get(i + k, 0)) for k in mirrored] for i in colex(a.dimension, a.size)]
    cross = cross_matrix(a, b)
    assert ((cross.fold_a.T @ cross.coupling @ cross.fold_b).toarray() / 4).tolist() == expected


@pytest.mark.parametrize("block", [Block.whole(3, 7, 3), Block.whole(4, 6, 3), Block(5, 1, "+???-", "+???-")])
def test_both_sets_of_kernels_give_the_same_task(block):
    prime = next(modular.primes(block.m))
    point = Point(prime, modular.root_of_unity(block.m, prime), np.arange(1.0, 1 + block.pi_powers))
    assert not ((contract(block, point, compile=False) - contract(block, point, compile=True)) % prime).any()


def test_a_zero_pivot_draws_new_nodes(monkeypatch):
    task = Block.whole(3, 5, 2), Point(P, modular.root_of_unity(3, P), np.zeros(1))
    expected, reciprocals, failures = contract(*task, compile=False), modular.reciprocals, [0, 0]
    monkeypatch.setattr(modular, "reciprocals", lambda x, p: reciprocals(x * failures.pop() if failures else x, p))
    assert np.array_equal(contract(*task, compile=False), expected)
    assert not failures


def test_compiled_code_is_reused_without_numba_and_never_trusted_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = """
import sys, numpy, scipy.sparse
from qintegral.engine.contraction import compiled
result = compiled.multiply(scipy.sparse.csr_array([[3.0]]), numpy.full((1, 16), 4, "f"), 11)
print(result[0, 0], "numba" in sys.modules)
"""

    def run():
        return subprocess.check_output([sys.executable, "-c", code], text=True).strip()

    assert [run(), run()] == ["1.0 True", "1.0 False"]
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(file.read_bytes()[:-100] + bytes(100))
    assert run() == "1.0 True"
