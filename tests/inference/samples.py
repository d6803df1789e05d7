"""Data of a known law."""

import numpy as np

import bochner as bo


def drawn(model, points, seed=0):
    """By NumPy's own Cholesky factor."""
    normals = np.random.default_rng(seed).standard_normal(len(points))
    return bo.Data(points, np.linalg.cholesky(model.matrix(points)) @ normals)
