"""Print the tables of docs/results.md. Any argument is a folder for the cache."""

import sys

from process import header, row

from qintegral import Model, evaluate

REACH = {3: 14, 4: 10, 5: 10}

for m, largest in REACH.items():
    print(f"\n## ν = 1/{m}\n")
    header("n", "⟨SˣSˣ⟩ at distance n − 1", "⟨SᶻSᶻ⟩ at distance n − 1", "purity", "entropy in bits")
    model = Model(nu=f"1/{m}", cache_dir=sys.argv[1] if sys.argv[1:] else None)
    for n in range(2, largest + 1):
        rho = model.density_matrix(n)
        exact = model.correlation("xx", n - 1), model.correlation("zz", n - 1), rho.purity()
        row(n, *map(evaluate, exact), rho.entropy())
