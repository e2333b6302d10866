"""Proofs for every horizon, by a potential V that is at most 0 at the start, stays so, and implies the claim.

`terms` reads the claim, and `ranges` and `box` map what the assumptions allow onto boxes. On a box,
`state_template` and `obligations` run the method from an arbitrary state, and `model` writes that down. `conditions`
asks for a potential and multipliers, `cone` and `solve` find them exactly, and `search` chooses what to try.
docs/potentials.md has the method.
"""
