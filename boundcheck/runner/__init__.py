"""Verdicts, certificates, parallel execution and stored results."""
