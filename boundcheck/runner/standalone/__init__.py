"""A counterexample in a form that can be checked without boundcheck: formulas, iterates and a script."""
