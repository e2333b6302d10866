"""Lei, Yang, Tang and Zhou, Optimal Stochastic and Online Learning with Individual Iterates (NeurIPS 2019)."""
