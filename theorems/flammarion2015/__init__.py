"""Flammarion and Bach, From Averaging to Acceleration, There is Only a Step-size (COLT 2015)."""
