"""Equilibrium states, each as the two-site data that the factorisation takes in."""
