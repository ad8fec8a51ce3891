"""The G0 and Gamma distributions, their fits, the number of looks and the stochastic distances."""
