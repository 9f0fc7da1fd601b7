"""`Target`, the public face of a model."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcmc.arrays import Floats
from mcmc.catalogue import ModelName
from mcmc.errors import InputError, McmcWarning, within
from mcmc.reals import real_array
from mcmc.targets import plugins
from mcmc.targets.data import Readable
from mcmc.targets.model import Model


def functions_of(
    log_density: Any, python: Any, gradient: Any, beside: Callable[[Any], Any] = lambda name: name
) -> tuple[Any, Any]:
    """A target's log density and gradient, loaded from any files that name them."""
    if python is not None:
        if log_density is not None:
            raise InputError("give only one of log_density, density, model and python")
        with within("python"):
            log_density = plugins.load(beside(python))
    with within("gradient"):
        return log_density, None if gradient is None else plugins.load(beside(gradient))


class Target:
    """The law to be sampled.

    Args:
        log_density: A formula, or a function of a 1-D array of the variables in the order given.
            Further parameters of the function are filled from constants and data, by name.
        variables: A list of names, or a mapping of name to settings such as `lower` and `size`.
        prior: Variable to distribution, such as {"rate": "gamma(2, 1)"}.
        likelihood: Data column to distribution, such as {"count": "poisson(rate)"}.
        define: Name to formula or recursion, for use in any other formula.
        python: A function or "file.py:function", in place of `log_density`.
        gradient: The same for the gradient of a log density in Python. It is checked.
        density: A formula, in place of `log_density`.
        model: "chessboard", in place of a density and variables.
        constants: Named numbers.
        data: Named numbers, vectors, matrices and labels: a CSV or JSON file's path,
            a DataFrame or a mapping.
        normalized: Whether the density integrates to one.
    """

    def __init__(
        self,
        log_density: str | Callable[..., Any] | None = None,
        variables: Sequence[str] | Mapping[str, Any] | None = None,
        *,
        density: str | None = None,
        model: ModelName | None = None,
        constants: Mapping[str, float] | None = None,
        data: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        normalized: bool = False,
        prior: Mapping[str, str] | None = None,
        likelihood: Mapping[str, str] | None = None,
        define: Mapping[str, Any] | None = None,
        gradient: Callable[..., Any] | str | None = None,
        python: Callable[..., Any] | str | None = None,
    ) -> None:
        log_density, gradient = functions_of(log_density, python, gradient)
        stated = {"prior": prior, "likelihood": likelihood, "define": define}
        self._model = Model(
            log_density, variables, density, model, constants, data, normalized, gradient, **stated
        )
        for note in self._model.notes:
            warnings.warn(note, McmcWarning, stacklevel=2)

    @property
    def names(self) -> list[str]:
        """The coordinates, in the order of a point: a vector `z` gives `z[0]`, `z[1]` and so on."""
        layout = self._model.layout
        return [layout.row_names[row] for row in layout.written]

    @property
    def dimension(self) -> int:
        return self._model.layout.dimension

    @property
    def constants(self) -> dict[str, float]:
        return dict(self._model.constants)

    @property
    def data(self) -> Mapping[str, NDArray[Any]]:
        """Each column, as an array that cannot be changed. With `simulate`, the replicate's own."""
        return Readable(self._model.data)

    def log_density(self, points: ArrayLike) -> Any:
        """The log density at a point, or at an array of points (..., dimension)."""
        by_row, shape = self._by_row(points)
        if function := self._model.function:
            function.follow_globals(len(by_row))
        values = self._model.evaluate(by_row)
        if function:
            function.warn()
        return values.reshape(shape[:-1])[()]

    def gradient(self, points: ArrayLike) -> Floats:
        """The gradient of the log density, shaped like `points`. It is NaN outside the support."""
        by_row, shape = self._by_row(points)
        return self._model.gradient(by_row)[:, self._model.layout.written].reshape(shape)

    def _by_row(self, points: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        given = np.atleast_1d(real_array(points, "points"))
        if given.shape[-1] != self.dimension:
            raise InputError(f"expected shape (..., {self.dimension}), found {given.shape}")
        by_row = np.empty((given.size // self.dimension, self.dimension))
        by_row[:, self._model.layout.written] = given.reshape(by_row.shape)
        return by_row, given.shape

    def __repr__(self) -> str:
        model = self._model
        stated = {"prior": model.statement.prior, "likelihood": model.statement.likelihood}
        more = "".join(f", {key}={own}" for key, own in stated.items() if own)
        return f"Target({model.definition!r}, variables={list(model.layout.variables)}{more})"
