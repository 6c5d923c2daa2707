"""The integral in doubles, for −1 < Δ ≤ 1."""
