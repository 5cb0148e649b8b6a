"""Square roots of positive semidefinite matrices."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

ROUNDING = 1e-9
"""How far below zero an eigenvalue of a unit-diagonal matrix may lie and still count as zero."""


def psd_root(matrix: sparse.csr_array) -> sparse.csr_array | None:
    """The symmetric square root, or None if the matrix is not positive semidefinite. Keeps blocks sparse."""
    diagonal = matrix.diagonal()
    if (diagonal < 0).any():
        return None
    _, labels = connected_components(matrix != 0, directed=False)
    counts = np.bincount(labels)
    alone = np.flatnonzero(counts[labels] == 1)
    rows, columns, entries = [alone], [alone], [np.sqrt(diagonal[alone])]
    for label in np.flatnonzero(counts > 1):
        members = np.flatnonzero(labels == label)
        root = dense_root(matrix[members][:, members].toarray())
        if root is None:
            return None
        rows.append(np.repeat(members, len(members)))
        columns.append(np.tile(members, len(members)))
        entries.append(root.ravel())
    root = sparse.csr_array(
        (np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))), shape=matrix.shape
    )
    root.eliminate_zeros()
    return root


def dense_root(matrix: np.ndarray) -> np.ndarray | None:
    deviations = np.sqrt(np.diag(matrix))
    if not deviations.all():
        return None
    # Factor the correlations, so that a column in small units is not lost beside one in large units.
    values, vectors = np.linalg.eigh(matrix / np.outer(deviations, deviations))
    if values[0] < -ROUNDING:
        return None
    factor = deviations[:, None] * vectors * np.sqrt(np.where(values > 1e-14 * values[-1], values, 0))
    left, _, right = np.linalg.svd(factor)
    return factor @ right.T @ left.T
