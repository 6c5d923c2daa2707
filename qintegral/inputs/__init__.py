"""What people type: numbers, spins, sites and paths."""
