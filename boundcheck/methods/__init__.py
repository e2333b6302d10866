"""Algorithms, each as pure `init` and `step`."""
