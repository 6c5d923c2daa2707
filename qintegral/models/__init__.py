"""The models that users query, and what is special to single values of Δ."""
