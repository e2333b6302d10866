"""Spaces of cases, and the search for the worst of them."""
