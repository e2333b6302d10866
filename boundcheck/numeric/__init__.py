"""Arithmetic that decisions can rest on."""
