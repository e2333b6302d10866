"""Lei and Zhou, Convergence of Online Mirror Descent (Applied and Computational Harmonic Analysis)."""
