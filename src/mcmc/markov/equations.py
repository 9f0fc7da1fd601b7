"""The linear equations of a chain: stationary laws, and rewards collected before an exit.

If the chain earns r[i] for each step that it begins in state i, and is sure to leave the set S,
its expected total before leaving is the x with x = r + P x on S and x = 0 elsewhere. Hitting
times, absorption probabilities and Poisson's equation are this equation with different S and r.
"""

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.markov import gth, sparse_solver
from mcmc.markov.storage import Sparse, dense, fits_dense, require_room, with_entries
from mcmc.markov.structure import Structure, can_reach


def stationary_distributions(matrix: Sparse, structure: Structure) -> Floats:
    """(recurrent class, state)."""
    shape = int(structure.recurrent.sum()), matrix.shape[0]
    require_room(*shape, "The stationary distributions")
    laws = np.zeros(shape)
    for law, members in zip(laws, structure.recurrent_classes, strict=True):
        block = matrix[members][:, members]
        solved = (
            gth.stationary(dense(block)) if fits_dense(block) else sparse_solver.stationary(block)
        )
        law[members] = solved
    return laws


def total_before_exit(matrix: Floats | Sparse, inside: Booleans, rewards: Floats) -> Floats:
    """The expected rewards collected before leaving `inside`; both are (state, column)."""
    totals = np.zeros(rewards.shape)
    if inside.any():
        rows = matrix[inside]
        moves, leak = rows[:, inside], rows @ (1.0 - inside)
        if fits_dense(moves):
            totals[inside] = gth.solve(dense(moves), leak, rewards[inside])
        else:
            totals[inside] = sparse_solver.solve(moves, leak, rewards[inside])
    return totals


def hitting_times(matrix: Sparse, goal: Booleans) -> Floats:
    """The expected number of steps to `goal`; infinite where it may never be reached."""
    stopped = with_entries(matrix, matrix.data * np.repeat(~goal, np.diff(matrix.indptr)))
    may_miss = can_reach(stopped, ~can_reach(stopped, goal))
    times = total_before_exit(matrix, ~goal & ~may_miss, np.ones((len(goal), 1)))
    return np.where(may_miss, np.inf, times[:, 0])


def absorption_probabilities(matrix: Sparse, structure: Structure) -> Floats:
    """(state, recurrent class). The reward is the chance of entering the class at the next step."""
    labels = np.flatnonzero(structure.recurrent)
    require_room(matrix.shape[0], len(labels), "The absorption probabilities")
    membership = np.equal.outer(structure.labels, labels).astype(np.float64)
    transient = ~structure.recurrent[structure.labels]
    chances: Floats = membership + total_before_exit(matrix, transient, matrix @ membership)
    return chances.clip(0, 1)
