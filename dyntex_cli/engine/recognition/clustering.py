"""Orders items so that alike ones stand together."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from dyntex_cli.engine.core.arrays import Doubles

MOST_ORDERED_EXACTLY = 300  # the best order of the leaves takes cubic time


@dataclass(frozen=True)
class Tree:
    order: list[int]  # of the items
    brackets: Doubles  # (items - 1, 4, 2): the corners of each join, as (place in order, distance)


def cluster(distances: Doubles) -> Tree:
    """Average-linkage clustering of a symmetric matrix (items, items)."""
    count = len(distances)
    joins = hierarchy.linkage(
        squareform(distances, checks=False),
        "average",
        optimal_ordering=count <= MOST_ORDERED_EXACTLY,
    )
    order = hierarchy.leaves_list(joins)
    # Not by scipy's dendrogram, whose recursion a long chain of joins would exhaust.
    nodes = [(float(place), 0.0) for place in np.argsort(order)]
    brackets = []
    for first, second, height, _ in joins:
        left, right = nodes[int(first)], nodes[int(second)]
        brackets.append([left, (left[0], height), (right[0], height), right])
        nodes.append(((left[0] + right[0]) / 2, height))
    return Tree(order.tolist(), np.array(brackets))
