"""Any product of operators at ν = 1/m, by adding one variable of the integral at a time."""
