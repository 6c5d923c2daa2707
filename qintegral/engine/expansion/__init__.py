"""The method of the paper, as an oracle."""
