"""Check a ground state from TeNPy's infinite DMRG against the exact matrix. Needs the extra `peers`."""

import logging

import numpy as np
from tenpy.algorithms import dmrg
from tenpy.models.xxz_chain import XXZChain
from tenpy.networks.mps import MPS

from qintegral import Model

logging.getLogger("tenpy").setLevel(logging.ERROR)
N = 4

chain = XXZChain({"L": 2, "Jxx": 1.0, "Jz": 0.5, "hz": 0.0, "bc_MPS": "infinite"})
state = MPS.from_lat_product_state(chain.lat, [["up"], ["down"]])
dmrg.run(state, chain, {"trunc_params": {"chi_max": 24}, "max_sweeps": 40})


def their_matrix(first):
    """The matrix of N sites from `first` on, with up first. TeNPy's own order is read from its labels."""
    legs = [f"p{k}" for k in range(N)] + [f"p{k}*" for k in range(N)]
    tensor = state.get_rho_segment(range(first, first + N)).transpose(legs).to_ndarray()
    order = [state.sites[0].state_labels[spin] for spin in ("up", "down")]
    return tensor[np.ix_(*[order] * (2 * N))].reshape(2**N, 2**N)


# A finite bond dimension leaves a slight alternation, which the mean over the unit cell removes.
theirs = (their_matrix(0) + their_matrix(1)) / 2
difference = np.abs(theirs - Model(delta=0.5).density_matrix(N).to_numpy()).max()
print(f"largest error of an entry at bond dimension 24: {difference:.1e}")
assert difference < 2e-3
