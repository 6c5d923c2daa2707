"""The peer: TeNPy's infinite DMRG at Δ = 1/2 and bond dimension 128. It prints ⟨SˣSˣ⟩ at distances 1 to 9.

It conserves Sᶻ and raises the bond dimension in stages. The first argument is the number of BLAS threads: on blocks
this small, one can be faster than two. The second is `default` for TeNPy's own convergence criteria, or `tuned` to
stop as soon as the error of the bond dimension is reached.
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
criteria = {"default": {}, "tuned": {"max_E_err": 1e-7, "max_S_err": 1e-3}}[sys.argv[2]]
dmrg.run(state, chain, {"chi_list": {0: 32, 10: 64, 20: 128}, "trunc_params": {"svd_min": 1e-10}, **criteria})
for distance in range(1, 10):
    both_bonds = [state.expectation_value_term([("Sp", i), ("Sm", i + distance)]) for i in (0, 1)]
    print(float(sum(both_bonds)) / 4)
