"""The peer: TeNPy's infinite DMRG at Δ = 1/2 and bond dimension 128. It prints ⟨SˣSˣ⟩ at distances 1 to 9.

It conserves Sᶻ, raises the bond dimension in stages, and stops as soon as about five digits have settled.
The argument is the number of BLAS threads: on blocks this small, one can be faster than two.
"""

import logging
import sys

from tenpy.algorithms import dmrg
from tenpy.models.xxz_chain import XXZChain
from tenpy.networks.mps import MPS
from threadpoolctl import threadpool_limits

logging.getLogger("tenpy").setLevel(logging.ERROR)
threadpool_limits(int(sys.argv[1]))
chain = XXZChain({"L": 2, "Jxx": 1.0, "Jz": 0.5, "hz": 0.0, "bc_MPS": "infinite"})
state = MPS.from_lat_product_state(chain.lat, [["up"], ["down"]])
dmrg.run(
    state,
    chain,
    {"chi_list": {0: 32, 10: 64, 20: 128}, "max_E_err": 1e-7, "max_S_err": 1e-3, "trunc_params": {"svd_min": 1e-10}},
)
for distance in range(1, 10):
    both_bonds = [state.expectation_value_term([("Sp", i), ("Sm", i + distance)]) for i in (0, 1)]
    print(float(sum(both_bonds)) / 4)
