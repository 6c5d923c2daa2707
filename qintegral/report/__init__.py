"""Tables, exports, plots, and the comparison with the paper."""
