"""A catalogue as the decode and encode operators read it. kernels/genetic/clusters.cuh mirrors the record."""

from typing import Any, NamedTuple

import numpy as np


class ClusterIndex(NamedTuple):
    """Singletons are left out: each is rank 1 of its row, and choosing it blocks no later cluster."""

    first: Any  # int32 (n + 2): row i holds clusters first[i] .. first[i + 1] - 1
    offsets: Any  # int32 (clusters + 1), into `members`
    members: Any  # int16: the customers of each cluster, in visiting order
    holding: Any  # uint64 ((n + 1) * words): for each customer, a bit for every cluster that holds it
    words: int


def index_clusters(n: int, members: Any, sizes: Any) -> ClusterIndex:
    """`members` and `sizes` describe every cluster, in the catalogue's order."""
    members, sizes = members[np.repeat(sizes > 1, sizes)], sizes[sizes > 1]
    offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
    lowest = np.minimum.reduceat(members, offsets[:-1]) if len(sizes) else members
    words = (len(sizes) // 512 + 1) * 8  # whole vectors
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    holding = np.zeros((n + 1) * words, np.uint64)
    bits = np.uint64(1) << (cluster % 64).astype(np.uint64)
    np.bitwise_or.at(holding, members.astype(np.int64) * words + cluster // 64, bits)
    first = np.searchsorted(lowest, np.arange(n + 2)).astype(np.int32)
    return ClusterIndex(first, offsets, members.astype(np.int16), holding, words)
