"""The real data sets that ship inside scikit-learn, standardized."""

from __future__ import annotations

from functools import cache

from boundcheck.problems.data.dataset import Dataset, assemble

BUNDLED = ("diabetes", "breast_cancer", "digits")


@cache
def bundled(name: str) -> Dataset:
    from sklearn import datasets

    features, target = getattr(datasets, f"load_{name}")(return_X_y=True)
    features = features[:, features.min(axis=0) < features.max(axis=0)]
    if name == "diabetes":
        target = (target - target.mean()) / target.std()
    elif name == "digits":
        target = target >= 5
    return assemble(name, (features - features.mean(axis=0)) / features.std(axis=0), target)
