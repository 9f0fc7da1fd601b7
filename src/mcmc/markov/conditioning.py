"""Changes to a chain that keep its eigenvalues, and make them less sensitive to rounding.

An irreversible chain can have a Jordan block, and one of size k spreads its eigenvalue round a
circle of radius about 1e-16^(1/k). Each function here removes one common cause of that.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from mcmc.arrays import Floats, Integers
from mcmc.markov.storage import Sparse, dense, edges, with_entries
from mcmc.markov.structure import Structure

_ROUNDING = 1e-15  # two chances this close, relatively, were meant to be equal
_NEWTON_STEPS = 100
_MERGING_BUDGET = 2e8  # entries read: a few seconds


def without_restarts(moves: Sparse, structure: Structure) -> tuple[Sparse, Floats]:
    """The moves that are left in cycles once restarts are taken out, and the restarts c.

    Every other state of its recurrent class moves to j with a chance of c[j] or more. Taking the
    row c from each row of the class turns its eigenvalue 1 into 1 − Σc and keeps the others
    (Brauer 1952). If the class then falls apart, the moves between its pieces do not count.
    """
    labels, (sources, targets) = structure.labels, edges(moves)
    others = np.bincount(labels)[labels] - 1
    reached_by_all = np.bincount(targets, minlength=len(labels)) == others
    eligible = reached_by_all & (structure.recurrent & ~structure.balanced)[labels]
    restarts = np.where(eligible, 1.0, 0.0)
    np.minimum.at(restarts, targets, moves.data)
    excess = moves.data - restarts[targets]
    rest = with_entries(moves, np.where(excess > _ROUNDING * moves.data, excess, 0))
    count, pieces = csgraph.connected_components(rest, connection="strong")
    if count == structure.count:
        return moves, np.zeros(len(labels))
    sources, targets = edges(rest)
    return with_entries(rest, rest.data * (pieces[sources] == pieces[targets])), restarts


def balanced(moves: Sparse) -> Sparse:
    """The diagonally similar matrix with the least sum, which takes out any drift (Osborne 1960).

    The sum of M[i, j] exp(x[j] − x[i]) is convex in x, with a graph Laplacian for its Hessian, so
    Newton's method finds it. LAPACK's own balancing stops long before a drift is gone.
    """
    sources, targets = edges(moves)
    for _ in range(_NEWTON_STEPS):
        outflow, inflow, total = moves.sum(axis=1), moves.sum(axis=0), moves.sum()
        ridge = 1e-10 * (outflow + inflow) + 1e-30 * total  # x matters only up to a constant
        hessian = sparse.diags_array(outflow + inflow + ridge) - moves - moves.T
        step = linalg.spsolve(hessian.tocsc(), outflow - inflow)
        rises = step[targets] - step[sources]
        rises /= max(1, abs(rises).max() / 10)
        while abs(rises).max() > 1e-6 and (moves.data * np.exp(rises)).sum() >= total:
            rises /= 2
        if not abs(rises).max() > 1e-6:
            break
        moves = with_entries(moves, moves.data * np.exp(rises))
        sources, targets = edges(moves)
    return moves


def merged(matrix: Sparse) -> Sparse:
    """The chain in which states with the same row are one. Each state lost took an eigenvalue 0."""
    rows, budget = dense(matrix), _MERGING_BUDGET
    while budget > 0 and (groups := _same_rows(rows)).max() + 1 < len(rows):
        budget -= rows.size
        first = np.unique(groups, return_index=True)[1]
        members = sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), groups)))
        rows = np.ascontiguousarray(rows[first] @ members)
    return sparse.csr_array(rows)


def _same_rows(rows: Floats) -> Integers:
    groups: dict[bytes, int] = {}
    return np.array([groups.setdefault(row.tobytes(), len(groups)) for row in rows])
