"""ν = 1/4, Δ = √2/2. For even m the results are polynomials in 1/π."""

from qintegral import Model, evaluate

model = Model(delta="sqrt(2)/2")
print(model.identity)
print("energy per site:", model.energy())

for distance in (1, 2, 3):
    for pair in ("xx", "zz"):
        value = model.correlation(pair, distance)
        print(f"{pair} at distance {distance}: {value} = {evaluate(value)}")

print("concurrence of neighbours:", model.density_matrix(2).concurrence())
print("mutual information of sites 0 and 2, in bits:", model.mutual_information([0], [2]))
