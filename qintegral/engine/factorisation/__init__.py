"""Any Δ and any equilibrium state: the matrix as a fixed polynomial in two-site data, fitted modulo primes."""
