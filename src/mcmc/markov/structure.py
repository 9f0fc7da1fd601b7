"""What follows from a chain's graph, which has an edge i → j where P[i, j] > 0.

A communicating class is a strongly connected component. It is recurrent if no edge leaves it.
Its period is the gcd of the lengths of its cycles, which is the gcd of depth[i] + 1 − depth[j]
over its edges, for the depths of any breadth-first tree (Denardo 1977).

A class is balanced if some positive w has w[i] P[i, j] = w[j] P[j, i] within it. A spanning tree
fixes w and the other edges test it (Kolmogorov's criterion). On the log scale this works even
where the stationary probabilities underflow.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.markov.storage import Sparse, edges, reverse_entries, with_entries

_BALANCE_TOLERANCE = 1e-9  # relative difference between the flows along and against an edge


class Structure:
    """The communicating classes of a chain, numbered in the order of their first states."""

    def __init__(self, matrix: Sparse) -> None:
        _, components = csgraph.connected_components(matrix, connection="strong")
        first_states = np.unique(components, return_index=True)[1]
        self._roots, labels = np.unique(first_states[components], return_inverse=True)
        self.count = len(self._roots)
        self.labels: Integers = labels  # (state,) the class of each

        sources, targets = edges(matrix)
        leaving = labels[sources] != labels[targets]
        self.recurrent: Booleans = np.ones(self.count, dtype=bool)  # (class,)
        self.recurrent[labels[sources[leaving]]] = False
        self.within: Sparse = with_entries(matrix, matrix.data * ~leaving)  # P inside classes

    @cached_property
    def classes(self) -> list[Integers]:
        ends = np.cumsum(np.bincount(self.labels))
        return np.split(np.argsort(self.labels, kind="stable"), ends[:-1])

    @cached_property
    def recurrent_classes(self) -> list[Integers]:
        return [self.classes[label] for label in np.flatnonzero(self.recurrent)]

    @cached_property
    def transient_classes(self) -> list[Integers]:
        return [self.classes[label] for label in np.flatnonzero(~self.recurrent)]

    @cached_property
    def _forest(self) -> tuple[Integers, Integers]:
        """Depths and parents in a breadth-first tree of each class. A root is its own parent."""
        depths, parents, _ = csgraph.dijkstra(
            self.within,
            indices=self._roots,
            unweighted=True,
            min_only=True,
            return_predecessors=True,
        )
        parents[self._roots] = self._roots
        return depths.astype(np.int64), parents

    @cached_property
    def periods(self) -> Integers:
        """(class,) the period of each; 0 for a state that cannot be revisited."""
        depths, _ = self._forest
        sources, targets = edges(self.within)
        periods = np.zeros(self.count, dtype=np.int64)
        np.gcd.at(periods, self.labels[sources], depths[sources] + 1 - depths[targets])
        return periods

    @cached_property
    def balanced(self) -> Booleans:
        """(class,) whether each satisfies detailed balance."""
        sources, targets = edges(self.within)
        backward = reverse_entries(self.within)
        one_way = backward == 0
        log_ratios = np.log(self.within.data) - np.log(np.where(one_way, 1, backward))

        _, parents = self._forest
        in_tree = parents[targets] == sources
        rises = np.zeros(len(parents))
        rises[targets[in_tree]] = log_ratios[in_tree]
        log_weights = _sum_to_root(rises, parents)

        imbalance = abs(log_weights[sources] + log_ratios - log_weights[targets])
        allowed = _BALANCE_TOLERANCE + 1e-14 * abs(log_weights[sources])  # rounding in the sums
        balanced = np.ones(self.count, dtype=bool)
        balanced[self.labels[sources[one_way | (imbalance > allowed)]]] = False
        return balanced


def _sum_to_root(values: Floats, parents: Integers) -> Floats:
    """Sums along each node's path to its root, whose value is 0, by pointer jumping."""
    while not np.array_equal(grandparents := parents[parents], parents):
        values, parents = values + values[parents], grandparents
    return values


def can_reach(matrix: Sparse, goal: Booleans) -> Booleans:
    """The states with a path, perhaps empty, to a state in `goal`."""
    distances: Floats = csgraph.dijkstra(
        matrix.T, indices=np.flatnonzero(goal), unweighted=True, min_only=True
    )
    return np.isfinite(distances)
