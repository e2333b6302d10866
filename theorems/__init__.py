"""The catalogue that ships with boundcheck: one subpackage a paper."""
