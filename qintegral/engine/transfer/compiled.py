"""The functions of `plain`, on the compiled kernel."""

from collections.abc import Sequence

import numpy as np

from qintegral.arithmetic.arrays import WIDTH, Array, tile
from qintegral.engine.transfer import layout
from qintegral.jobs import native


def zeros(m: int, n: int, j: int) -> Array:
    """As `plain.zeros`, in the order of `layout`."""
    return tile(layout.blocks(m, n, j).size // WIDTH, np.int32, cleared=True).ravel()


def step(m: int, n: int, j: int, v: Array, alphas: Array, mu: Array, children: Sequence[Array], p: int) -> None:
    """As `plain.step`."""
    sweeps, wedges, indices, longest_row = layout.tables(m, n, j)
    offsets = np.array([(child.ctypes.data - v.ctypes.data) // 4 for child in children], dtype=np.int64)
    scratch = tile(2 * longest_row + WIDTH, np.int32, cleared=True)
    work = zeros(m, n, j)
    shared = zeros(m, n, j) if alphas.shape[1] > 1 else work
    arrays = v, shared, work, offsets, alphas, np.stack([mu, -mu], axis=-1), sweeps, wedges, indices, scratch
    sizes = j, *alphas.shape, len(children), 2 * mu.shape[2]
    native.call(f"{__package__}.kernels", "step", *arrays, *sizes, float(p))
