"""Statements as data: symbols, claims, assumptions and the formulas behind them."""
