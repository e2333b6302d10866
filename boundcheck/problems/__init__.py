"""Objectives with their oracles and constants, and the families that cases are drawn from."""
