"""The evaluators, one in each folder, and what they share. They never import one another."""
