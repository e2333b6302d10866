"""Le Roux, Schmidt and Bach, A Stochastic Gradient Method with an Exponential Convergence Rate (NIPS 2012)."""
