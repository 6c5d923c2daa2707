"""The evaluators of the integral, and the running of their tasks."""
