"""Checks that turn what a user passes into what the algorithms assume."""

import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mcmc.arrays import Floats
from mcmc.errors import InputError, McmcWarning, suggestion
from mcmc.markov.storage import Sparse, divide_rows, edges, with_entries

MatrixLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix
Start: TypeAlias = Hashable | Mapping[Hashable, float] | ArrayLike

_ROUNDING = 1e-9  # a sum this close to 1 is rescaled in silence
_TYPING = 0.02 + _ROUNDING  # and this close, with a warning: six times 0.17 is 1.02
_CANCELLATION = 1e-15  # how far below zero `1 - sum(others)` can land


def numbers(values: object, name: str) -> Floats:
    try:
        if np.iscomplexobj(np.asarray(values)):
            raise InputError("it is complex")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold real numbers, in rows of equal length: {error}"
        ) from None


def whole_number(value: object, name: str, least: int = 0) -> int:
    """`value` as an int; 1e6 is as good as 1_000_000."""
    if isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer()):
        whole = int(value) if isinstance(value, Integral) else int(float(value))
        if whole >= least:
            return whole
    raise InputError(f"{name} must be a whole number, {least} or more; found {value!r}.")


def number_between(value: object, name: str, low: float, high: float) -> float:
    if isinstance(value, Real) and low <= float(value) <= high:
        return float(value)
    raise InputError(f"{name} must be a number from {low:g} to {high:g}; found {value!r}.")


def step_counts(steps: int | Iterable[int]) -> list[int]:
    return [whole_number(count, "steps") for count in (steps if np.iterable(steps) else [steps])]


def mixing_tolerance(value: object) -> float:
    """Below ½, which a chain that does not converge never passes, and above rounding error."""
    return number_between(value, "tolerance", 1e-12, 0.499)


def per_state(values: object, size: int, name: str) -> Floats:
    """A finite number for each state."""
    vector = numbers(values, name)
    if vector.shape != (size,):
        raise InputError(
            f"{name} must hold {size} numbers, one for each state; found shape {vector.shape}."
        )
    if (bad := np.flatnonzero(~np.isfinite(vector))).size:
        raise InputError(f"{name}[{bad[0]}] is {vector[bad[0]]}; it must be finite.")
    return vector


def weights(values: object, size: int, name: str) -> Floats:
    """A non-negative number for each state, not all zero."""
    vector = per_state(values, size, name)
    if vector.min() < 0:
        raise InputError(f"{name}[{vector.argmin()}] is {vector.min()}; it must be 0 or more.")
    if not vector.any():
        raise InputError(f"{name} is zero everywhere; at least one entry must be positive.")
    return vector


def square_matrix(values: MatrixLike, name: str) -> Sparse:
    """A copy of a square matrix with finite, non-negative entries."""
    given = values if sparse.issparse(values) else numbers(values, name)
    shape = np.shape(given)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise InputError(f"{name} must be a square matrix and not empty; found shape {shape}.")
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = numbers(matrix.data, name)
    matrix.sum_duplicates()
    if (bad := np.flatnonzero(~np.isfinite(matrix.data) | (matrix.data < -_CANCELLATION))).size:
        row, column = (index[bad[0]] for index in edges(matrix))
        raise InputError(
            f"{name}[{row}, {column}] is {matrix.data[bad[0]]}; it must be finite and 0 or more."
        )
    return with_entries(matrix, np.maximum(matrix.data, 0))


def transition_matrix(values: MatrixLike, name: str) -> Sparse:
    """A copy of a square matrix whose rows are probability distributions."""
    matrix = square_matrix(values, name)
    sums = matrix.sum(axis=1)
    row = int(np.argmax(abs(sums - 1)))
    row_error = abs(sums[row] - 1)
    if row_error > _ROUNDING:
        found = f"Row {row} of {name} sums to {sums[row]:.10g}, not 1"
        column_error = abs(matrix.sum(axis=0) - 1).max()
        if column_error <= (_TYPING if row_error > _TYPING else _ROUNDING):
            raise InputError(
                f"{found}, but the columns do. Row i must hold the probabilities of moving from "
                "state i: transpose the matrix."
            )
        if sums[row] == 0:
            raise InputError(f"{found}. A state that is never left has 1 on the diagonal.")
        if row_error > _TYPING:
            raise InputError(f"{found}. If these are counts, divide each row by its sum.")
        warnings.warn(f"{found}; the rows were renormalised.", McmcWarning, stacklevel=3)
    return divide_rows(matrix, sums)


class States:
    """The names of a chain's states, and the arguments that mention them."""

    def __init__(self, names: Iterable[Hashable] | None, size: int) -> None:
        self.names: Sequence[Hashable] = range(size)
        self._positions: dict[Hashable, int] | None = None
        if names is None:
            return
        if isinstance(names, set | frozenset):
            raise InputError("states is a set, which has no order; give a list.")
        try:
            self.names = tuple(n.item() if isinstance(n, np.generic) else n for n in names)
            self._positions = {name: position for position, name in enumerate(self.names)}
        except TypeError as error:
            raise InputError(f"states must list strings, numbers or tuples: {error}.") from None
        if len(self.names) != size:
            raise InputError(f"states has {len(self.names)} names, but the matrix has {size} rows.")
        if len(self._positions) != size:
            repeated = Counter(self.names).most_common(1)[0][0]
            raise InputError(f"states has {repeated!r} more than once; names must differ.")

    def _find(self, name: object) -> int | None:
        if self._positions is None:
            if isinstance(name, bool) or not isinstance(name, Integral):  # a mask is not 0s and 1s
                return None
            return int(name) if int(name) in self.names else None
        try:
            return self._positions.get(name)
        except TypeError:  # unhashable, so not a name
            return None

    def position(self, name: object) -> int:
        if (position := self._find(name)) is not None:
            return position
        if self._positions is None:
            hint = f"The states are the integers 0 to {len(self.names) - 1}."
        else:
            hint = suggestion(repr(name).strip("'"), map(str, self.names))
        raise InputError(f"There is no state {name!r}. {hint}")

    def _means_one(self, value: object) -> bool:
        return self._find(value) is not None or isinstance(value, str) or not np.iterable(value)

    def positions(self, names: Hashable | Iterable[Hashable]) -> list[int]:
        """Where one state, or each of several, is in the matrix."""
        if isinstance(names, Iterable) and not self._means_one(names):
            return [self.position(name) for name in names]
        return [self.position(names)]

    def law(self, start: Start) -> Floats:
        """The distribution meant by a state, by state → probability, or by a vector."""
        given: object = {start: 1.0} if self._means_one(start) else start
        if isinstance(given, Mapping):
            vector = np.zeros(len(self.names))
            vector[list(map(self.position, given))] = numbers(list(given.values()), "start")
            given = vector
        law = weights(given, len(self.names), "start")
        total = float(law.sum())
        if abs(total - 1) > _TYPING:
            raise InputError(f"start sums to {total:.10g}, not 1. Give a state or a distribution.")
        if abs(total - 1) > _ROUNDING:
            message = f"start sums to {total:.10g}, not 1; it was renormalised."
            warnings.warn(message, McmcWarning, stacklevel=3)
        return law / total
