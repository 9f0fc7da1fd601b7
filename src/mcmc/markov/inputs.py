"""Checks that turn what a user passes into what the algorithms assume."""

import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mcmc.arrays import Floats
from mcmc.errors import InputError, McmcWarning, suggestion
from mcmc.labels import matched
from mcmc.markov.frames import aligned, counts_from_zero, is_pandas
from mcmc.markov.storage import Sparse, divide_rows, edges, with_entries
from mcmc.reals import real_array

MatrixLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix
Start: TypeAlias = Hashable | Mapping[Hashable, float] | ArrayLike

_ROUNDING = 1e-9  # a sum this close to 1 is rescaled in silence
_TYPING = 0.02 + _ROUNDING  # and this close, with a warning: six times 0.17 is 1.02
_CANCELLATION = 1e-15  # how far below zero `1 - sum(others)` can land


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
    vector = real_array(values, name)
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
    given = values if sparse.issparse(values) else real_array(values, name)
    shape = np.shape(given)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise InputError(f"{name} must be a square matrix and not empty; found shape {shape}.")
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = real_array(matrix.data, name)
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
            raise InputError(
                f"{found}. If these are counts or percentages, divide each row by its sum."
            )
        warnings.warn(f"{found}; the rows were renormalised.", McmcWarning, stacklevel=3)
    return divide_rows(matrix, sums)


class States:
    """The names of a chain's states, and the arguments that mention them."""

    _from_labels = False

    def __init__(
        self, names: Iterable[Hashable] | None, size: int, *, from_labels: bool = False
    ) -> None:
        self._from_labels = from_labels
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
        try:
            if self._positions is not None and name in self._positions:
                return self._positions[name]
        except TypeError:  # unhashable, so not a name
            return None
        if isinstance(name, bool) or not isinstance(name, Integral):  # a mask is not 0s and 1s
            return None
        # States that a DataFrame named with words answer to their positions too.
        numbered = self._positions is None or (
            self._from_labels and not any(isinstance(own, Real) for own in self.names)
        )
        return int(name) if numbered and 0 <= int(name) < len(self.names) else None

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

    def in_order(self, values: Any, name: str, absent: float | None = None) -> Any:
        """A Series or a mapping as a vector, with `absent` for the states that it leaves out."""
        if isinstance(values, Mapping):
            positions = list(map(self.position, values))
            given = real_array(list(values.values()), name)
        elif is_pandas(values, "Series") and (positions := self._labelled(values.index, name)):
            given = real_array(values, name)
        else:
            return values
        if given.shape != (len(positions),):
            raise InputError(f"{name} must give one number for each state that it names.")
        counts = np.bincount(positions, minlength=len(self.names))
        if counts.max() > 1:
            raise InputError(f"{name} has the state {self.names[int(counts.argmax())]!r} twice.")
        if absent is None and not counts.all():
            state = self.names[int(counts.argmin())]
            raise InputError(f"{name} has no number for the state {state!r}.")
        vector = np.full(len(self.names), absent, dtype=np.float64)
        vector[positions] = given
        return vector

    def _labelled(self, index: Any, name: str) -> list[int]:
        """The states that a Series' labels name; none if it is to be read by position."""
        labels = list(index)
        found, complete = matched(labels, self.names), len(labels) == len(self.names)
        if complete and counts_from_zero(labels) and (None in found or not self._from_labels):
            return []
        if None not in found and (len(set(found)) == len(found) or not complete):
            return [position for position in found if position is not None]
        if complete and self._positions is None:
            return []
        if complete and all(position is None for position in found):
            message = f"The labels of {name} are not the states, so it was read by position."
            warnings.warn(message, McmcWarning, stacklevel=4)
            return []
        return list(map(self.position, labels))

    def law(self, start: Start) -> Floats:
        """The distribution meant by a state, by state → probability, or by a vector."""
        given: object = {start: 1.0} if self._means_one(start) else start
        law = weights(self.in_order(given, "start", absent=0), len(self.names), "start")
        total = float(law.sum())
        if abs(total - 1) > _TYPING:
            raise InputError(f"start sums to {total:.10g}, not 1. Give a state or a distribution.")
        if abs(total - 1) > _ROUNDING:
            message = f"start sums to {total:.10g}, not 1; it was renormalised."
            warnings.warn(message, McmcWarning, stacklevel=3)
        return law / total


def with_states(
    values: Any, name: str, names: Iterable[Hashable] | None
) -> tuple[MatrixLike, Iterable[Hashable] | None, bool]:
    """A matrix in the order of its states, their names, and whether its own labels gave those."""
    values, labels = aligned(values, name)
    if labels is None or names is None:
        return values, labels or names, labels is not None
    names = States(names, len(labels)).names
    order = matched(names, labels)
    if None in order:  # new names for the rows as they stand
        return values, names, False
    return values.iloc[order, order], names, True
