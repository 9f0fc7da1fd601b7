"""Powers of a transition matrix, and the first power with a given property.

The distance to equilibrium after t steps is the total variation d(t) = ½ Σ_j |Pᵗ[i, j] − π[j]|
from the worst start i. It never rises, and once Pᵗ is positive it stays so. The mixing time and
the index of primitivity can therefore be found by bisection, in about 2 log₂ t products.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.markov.storage import Sparse, dense, fits_dense

_DENSE_ADVANTAGE = 30  # multiplications in a dense product for the time of one in a sparse one
_CALL_COST = 20_000  # sparse multiplications for the time of one call from Python


def _compose(first: Floats, second: Floats) -> Floats:
    """The product, renormalised: squaring would double the error in a row's sum each time."""
    product = first @ second
    product /= product.sum(axis=1, keepdims=True)
    return product


def power(matrix: Floats, steps: int) -> Floats:
    if steps == 0:
        return np.eye(len(matrix))
    result = matrix
    for bit in f"{steps:b}"[1:]:
        result = _compose(result, result)
        if bit == "1":
            result = _compose(result, matrix)
    return result


def evolve(matrix: Sparse, laws: Floats, steps: Sequence[int]) -> Iterator[tuple[int, Floats]]:
    """Each position k, in rising order of steps[k], with `laws` (law, state) after those steps."""
    now = 0
    for position in sorted(range(len(steps)), key=steps.__getitem__):
        gap, now = steps[position] - now, steps[position]
        stepping = gap * (len(laws) * matrix.nnz + _CALL_COST)
        squaring = gap.bit_length() * (matrix.shape[0] ** 3 // _DENSE_ADVANTAGE + _CALL_COST)
        if fits_dense(matrix) and squaring < stepping:
            laws = _compose(laws, power(dense(matrix), gap))
        else:
            for _ in range(gap):
                laws = _compose(laws, matrix)
        yield position, laws


def worst_distance(laws: Floats, equilibrium: Floats) -> float:
    return float(abs(laws - equilibrium).sum(axis=1).max() / 2)


def _first_power(
    matrix: Floats, multiply: Callable[[Floats, Floats], Floats], holds: Callable[[Floats], bool]
) -> int:
    """The least t ≥ 1 for which `holds(matrixᵗ)`. It must come to hold, and then keep holding."""
    squares = [matrix]  # matrix^(2^k)
    while not holds(squares[-1]):
        squares.append(multiply(squares[-1], squares[-1]))
    squares.pop()
    steps, failing = 0, np.eye(len(matrix))
    while squares:
        candidate = multiply(failing, squares.pop())
        if not holds(candidate):
            steps, failing = steps + 2 ** len(squares), candidate
    return steps + 1


def mixing_time(matrix: Floats, equilibrium: Floats, tolerance: float) -> int:
    """The least t with d(t) ≤ tolerance, for a chain that converges."""

    def mixed(laws: Floats) -> bool:
        # Equal rows are the limit itself: stop there, whatever rounding has left in π.
        ties = 1 + 1e-12  # d(t) is often exactly the tolerance in a chain made by hand
        return (
            worst_distance(laws, equilibrium) <= tolerance * ties
            or worst_distance(laws, laws[0]) <= tolerance / 100
        )

    return 0 if mixed(np.eye(len(matrix))) else _first_power(matrix, _compose, mixed)


def primitivity_index(matrix: Floats) -> int:
    """The least M ≥ 1 with P^M > 0, for a primitive chain. Signs cannot underflow as P^M can."""
    return _first_power(np.sign(matrix), lambda a, b: np.sign(a @ b), lambda a: bool(a.all()))
