"""The G0 and Gamma laws, their fits, the number of looks and the stochastic distances."""
