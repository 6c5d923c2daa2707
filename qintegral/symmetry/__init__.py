"""The relations between the elements of a density matrix."""
