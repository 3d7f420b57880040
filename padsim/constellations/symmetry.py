"""Symbols that a rotation or a reflection makes alike, and that so have the same error rate."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree


class Senders(NamedTuple):
    """Symbols to send, each with the share of all symbols that it stands for."""

    indices: NDArray[np.int64]
    shares: NDArray[np.float64]


def every_symbol(size: int) -> Senders:
    return Senders(np.arange(size), np.full(size, 1 / size))


def representatives(points: NDArray[np.complex128]) -> Senders:
    """One symbol of each kind, from the outermost in."""
    size, radii = len(points), np.abs(points)
    tree = KDTree(np.c_[points.real, points.imag])

    def permutation(moved: NDArray[np.complex128]) -> NDArray[np.intp] | None:
        distance, image = tree.query(np.c_[moved.real, moved.imag], distance_upper_bound=1e-9)
        # Repeated points fail the second test, rightly: their ties are not symmetric.
        return image if distance.max() < 1e-13 and len(np.unique(image)) == size else None

    on_rim = int(np.sum(radii > radii.max() - 1e-13))
    turns = (math.tau / order for order in range(on_rim, 1, -1) if on_rim % order == 0)
    rotations = (permutation(points * np.exp(1j * turn)) for turn in turns)
    images = [
        next((each for each in rotations if each is not None), None),
        permutation(points.conj()),
    ]
    targets = np.concatenate([np.arange(size), *(each for each in images if each is not None)])
    edges = coo_array((np.ones(len(targets)), (np.arange(len(targets)) % size, targets)))
    kinds = connected_components(edges, directed=False)[1]
    _, first, counts = np.unique(kinds, return_index=True, return_counts=True)
    order = np.argsort(-radii[first], kind="stable")
    return Senders(first[order].astype(np.int64), counts[order] / size)
