"""Exact numbers, residues and digits."""
