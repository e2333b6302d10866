"""Data sets: users' files (LIBSVM, CSV/TSV, .npz) and the real sets that scikit-learn bundles."""

from boundcheck.problems.data.bundled import BUNDLED
from boundcheck.problems.data.dataset import Dataset
from boundcheck.problems.data.reader import load, read

__all__ = ["BUNDLED", "Dataset", "load", "read"]
