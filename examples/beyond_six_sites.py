"""Δ = 1/2 past the six sites of the paper: correlators, the emptiness probability and the entropy."""

from qintegral import Model, evaluate

model = Model(nu="1/3")

print("distance, <Sx Sx>, the Lukyanov-Terras estimate")
for distance in range(5, 9):
    value = model.correlation("xx", distance)
    print(distance, value, evaluate(value, 8), f"{model.asymptotic_correlation('xx', distance):.6f}")

print("\nn, independent elements, entropy in bits, smallest eigenvalue")
for n in (6, 7, 8):
    rho = model.density_matrix(n)
    print(n, len(rho.independent_elements()), rho.entropy(digits=20), rho.eigenvalues(digits=10)[-1])

print("\nThe emptiness probability counts alternating sign matrices:")
print([model.emptiness(n) * 2 ** (n * n) for n in range(1, 9)])
print("and has a closed form, so P(200) =", evaluate(model.emptiness(200)))
