"""The inputs that R was given. `python -m tests.against_r.cases FOLDER` writes them for answers.R.

They use RandomState, whose streams NumPy never changes.
"""

import sys
from pathlib import Path

import numpy as np


def npn():
    """Counts with ties and zeros, from a rare gene to an abundant one."""
    return {"counts": np.random.RandomState(0).poisson([3, 0.4, 1, 40], (50, 4))}


def pam():
    """Three columns of an embedding, then x and y."""
    rng = np.random.RandomState(1)
    return {
        "spots": (rng.normal(0, 1.5, (4, 5))[rng.randint(4, size=90)] + rng.normal(size=(90, 5)))
        * [1, 1, 1, 900, 900]
    }


def sparkx():
    rng = np.random.RandomState(2)
    positions = rng.uniform(0, 6000, (250, 2))
    x, y = (positions / 3000 - 1).T
    patterns = np.column_stack([x, np.exp(-4 * y**2), np.cos(7 * x), 0 * x] * 4)
    return {
        "positions": positions,
        "counts": rng.poisson(np.repeat([0.2, 0.6, 2, 5], 4) * np.exp(0.3 * patterns)),
    }


def rpca():
    """Two sections that share eight factors of falling size; the second has a bias for each gene."""
    rng = np.random.RandomState(3)
    loadings, means = rng.normal(size=(8, 300)) * np.linspace(0.4, 0.15, 8)[:, None], rng.normal(0.5, 1, 300)
    return {
        name: rng.poisson(np.exp(means + rng.normal(0, bias, 300) + rng.normal(size=(spots, 8)) @ loadings))
        for name, spots, bias in (("first", 220, 0), ("second", 160, 0.4))
    }


def fgl():
    rng = np.random.RandomState(4)
    mixing = np.eye(8) + 0.6 * np.eye(8, k=1)
    return {
        "first": rng.normal(size=(60, 8)) @ mixing,
        "second": rng.normal(size=(60, 8)) @ (mixing + 0.7 * np.eye(8, k=5)),
    }


def rctd():
    """Four spots of 300 counts. One lacks a cell type, and one has an outlier for the heavy tail."""
    rng = np.random.RandomState(5)
    profiles = rng.dirichlet(np.full(40, 0.7), 3)
    weights = np.array([[0.6, 0.3, 0.1], [0.5, 0.5, 0], [0.1, 0.1, 0.8], [0.3, 0.4, 0.3]])
    counts = rng.poisson(300 * weights @ profiles * rng.lognormal(0, 0.5, (4, 40)))
    counts[3, profiles.sum(axis=0).argmin()] = 90
    return {"profiles": profiles, "counts": counts}


if __name__ == "__main__":
    for case in npn, pam, sparkx, rpca, fgl, rctd:
        for name, matrix in case().items():
            np.savetxt(Path(sys.argv[1]) / f"{case.__name__}_{name}.txt", matrix)
