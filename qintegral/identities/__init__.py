"""The product identity, and the factors of the integrand that follow from it."""
