"""The equations of `gth`, for chains too large to make dense.

They are solved for the jump chain J, which is the chain seen only when it moves, so states that
are rarely left cost no accuracy. GMRES comes first: it is quick on well-connected graphs, whose
LU factors fill in. It stalls on paths and grids, and there sparse LU is cheap.

As (I − J)⁻¹ is non-negative, its ∞-norm is max (I − J)⁻¹ 1, the longest expected number of jumps
before leaving. One more solve therefore gives the condition number, and a warning if it is large.
"""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from mcmc.arrays import Floats
from mcmc.errors import InputError, McmcWarning
from mcmc.markov.storage import Sparse, divide_rows, off_diagonal

_BACKWARD_ERROR = 1e-15
_WORST_CONDITION = 1e11  # beyond this, fewer than four digits are assured
_SETTLING_STEPS = 100


class _JumpSystem:
    """I − J, ready to solve with."""

    def __init__(self, moves: Sparse, leak: Floats) -> None:
        moves = off_diagonal(moves)
        self.exits: Floats = moves.sum(axis=1) + leak
        self._matrix = sparse.eye_array(len(leak), format="csr") - divide_rows(moves, self.exits)
        self._factors: linalg.SuperLU | None = None
        if not abs(self.solve(np.ones(len(leak)))).max() < _WORST_CONDITION:
            warnings.warn(
                "Some states of this large sparse chain take over 1e11 moves to reach, so the "
                "result may have few correct digits, or none.",
                McmcWarning,
                stacklevel=2,
            )

    def solve(self, right: Floats, *, transpose: bool = False) -> Floats:
        if self._factors is None:
            solution = _iterate(self._matrix.T if transpose else self._matrix, right)
            if solution is not None:
                return solution
            try:
                self._factors = linalg.splu(self._matrix.tocsc())
            except RuntimeError:
                raise InputError(
                    "Parts of this large sparse chain are so weakly joined that its equations "
                    "are singular in floating point. Analyse the parts as separate chains."
                ) from None
        return np.asarray(self._factors.solve(right, trans="T" if transpose else "N"))


def _iterate(matrix: Sparse, right: Floats) -> Floats | None:
    """Restarted GMRES, or None once two cycles together fail to halve the residual."""
    solution, residual = np.zeros_like(right), right
    norms = [np.inf, np.inf, float(np.linalg.norm(right))]
    memory: list[object] = []  # LGMRES carries its slowest directions across restarts
    magnitudes = abs(matrix)
    while norms[-1] > _BACKWARD_ERROR * np.linalg.norm(magnitudes @ abs(solution) + abs(right)):
        if not norms[-1] < norms[-3] / 2:
            return None
        solution += linalg.lgmres(matrix, residual, rtol=1e-12, maxiter=1, outer_v=memory)[0]
        residual = right - matrix @ solution
        norms.append(float(np.linalg.norm(residual)))
    return solution


def solve(moves: Sparse, leak: Floats, rewards: Floats) -> Floats:
    """The x with (I − M) x = rewards, both (state, column), for a chain that is sure to leave."""
    system = _JumpSystem(moves, leak)
    return np.column_stack([system.solve(column / system.exits) for column in rewards.T])


def stationary(matrix: Sparse) -> Floats:
    """The stationary law of an irreducible chain, from the visits between returns to an anchor."""
    moves = off_diagonal(matrix)
    exits = moves.sum(axis=1)
    jumps = divide_rows(moves, exits)

    # The sooner the anchor is reached, the better the conditioning: take a state where mass piles.
    mass = np.ones(len(exits))
    for _ in range(_SETTLING_STEPS):
        mass = (mass + mass @ jumps) / 2
    others = np.arange(len(exits)) != np.argmax(mass)

    system = _JumpSystem(jumps[others][:, others], jumps[others] @ (1.0 - others))
    visits = np.ones(len(exits))
    visits[others] = system.solve(((1.0 - others) @ jumps)[others], transpose=True)
    law: Floats = np.maximum(visits, 0) * (exits.min() / exits)
    return law / float(law.sum())
