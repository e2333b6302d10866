"""Flammarion and Bach, Stochastic Composite Least-Squares Regression with convergence rate O(1/n) (COLT 2017)."""
