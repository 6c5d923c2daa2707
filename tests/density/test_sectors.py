"""Indexing, on complex matrices without any of the ground state's symmetries."""

from functools import reduce
from math import comb

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qintegral.density import operators, sectors

N = 4
_draw = np.random.default_rng(1)
BLOCKS = [_draw.normal(size=(1, comb(N, s), comb(N, s), 2)) @ [1, 1j] for s in range(N + 1)]
DENSE = sectors.dense([block[0] for block in BLOCKS])
SPIN = {
    "x": np.array([[0, 1], [1, 0]]) / 2,
    "y": np.array([[0, -1j], [1j, 0]]) / 2,
    "z": np.diag([1, -1]) / 2,
    "+": np.array([[0, 1], [0, 0]]),
    "-": np.array([[0, 0], [1, 0]]),
}
positions = st.lists(st.integers(0, N - 1), min_size=1, unique=True)


def test_up_comes_first():
    assert DENSE[0, 0] == BLOCKS[N][0, 0, 0]
    assert DENSE[0b0001, 0b1000] == BLOCKS[N - 1][0, 0, -1]


@given(positions)
def test_partial_trace(keep):
    columns = [k + N if k in keep else k for k in range(N)]
    expected = np.einsum(DENSE.reshape([2] * 2 * N), [*range(N), *columns], keep + [k + N for k in keep])
    ours = sectors.dense([block[0] for block in sectors.partial_trace(BLOCKS, keep)])
    assert np.allclose(ours, expected.reshape(ours.shape))


@given(positions)
def test_partial_transpose(chosen):
    axes = [(k + N) % (2 * N) if k % N in chosen else k for k in range(2 * N)]
    expected = DENSE.reshape([2] * 2 * N).transpose(axes).reshape(DENSE.shape)
    ours = sectors.partial_transpose([block[0] for block in BLOCKS], chosen)
    for power in (1, 2, 3, 4):
        total = sum(np.trace(np.linalg.matrix_power(block, power)) for block in ours)
        assert np.isclose(total, np.trace(np.linalg.matrix_power(expected, power)))


@settings(max_examples=300)
@given(st.lists(st.tuples(st.sampled_from("xyz+-"), st.integers(0, N - 1)), min_size=1, max_size=6))
def test_products_of_operators(factors):
    full = [reduce(np.kron, [SPIN[name] if k == site else np.eye(2) for k in range(N)]) for name, site in factors]
    expected = np.trace(DENSE @ reduce(np.matmul, full))
    product = operators.product("".join(name for name, _ in factors), [site for _, site in factors], pauli=False)
    if product.vanishes(has_spin_reversal=False):
        assert np.isclose(np.trace((DENSE + DENSE.T) @ reduce(np.matmul, full)), 0)
    total = operators.trace_with(sectors.partial_trace(BLOCKS, product.sites), product.matrices)[0]
    assert np.isclose(total * 1j**product.quarter_turns / 2**product.halvings, expected)
