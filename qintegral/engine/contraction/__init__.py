"""Whole sectors at ν = 1/m, each as a product of three matrices modulo primes."""
