"""The ways to get an error from a method and a problem."""
