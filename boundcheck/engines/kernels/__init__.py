"""Compiled accelerators for sampling. Each gives what the method's own `step` gives on the same draws."""
