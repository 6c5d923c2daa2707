"""The product identity for sh x, and the factors of the integrand that both evaluators use."""
