"""ν = 1/5, the case that the paper leaves for later: from the identity to the entropy."""

from qintegral import Model, evaluate

model = Model(nu="1/5")
print("Delta =", model.delta)
print("identity:", model.identity)
for f in (0, 1):
    print(f"kernel for f = {f}:", model.identity.kernel(f))

print("\nThe independent elements of three sites:", model.density_matrix(3).independent_elements())

print("\ndistance, <Sx Sx>, as a decimal, the Lukyanov-Terras estimate")
for distance in range(1, 6):
    value = model.correlation("xx", distance)
    print(distance, value, evaluate(value, 10), f"{model.asymptotic_correlation('xx', distance):.6f}", sep=", ")

print(f"\nn, entropy in bits, (1/3) log2 n + k with k = {model.entropy_constant():.4f}")
for n in range(1, 8):
    print(n, model.density_matrix(n).entropy(), f"{model.asymptotic_entropy(n):.4f}", sep=", ")
