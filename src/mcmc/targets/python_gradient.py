"""A log density in Python that comes with a function for its gradient."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError, within
from mcmc.targets import probes
from mcmc.targets.function import PythonDensity
from mcmc.targets.quantity import PythonQuantity
from mcmc.targets.variables import Layout

_POINTS, _COORDINATES = 8, 32  # at which, and in how many at each, the gradient is checked
_TOLERANCE = 1e-3  # relative; a gradient from a numerical solver need be no better


class DifferentiableDensity(PythonDensity):
    """Whatever a run does for the density, it does for the gradient too."""

    def __init__(
        self,
        function: Callable[..., Any],
        gradient: Callable[..., Any],
        layout: Layout,
        known: Mapping[str, Any],
    ) -> None:
        super().__init__(function, layout, known)
        with within("gradient"):
            self.gradient = PythonQuantity("gradient", gradient, layout, known)
            """Its elements are in the order written."""
            self.gradient.plain.name = "The gradient"
            if (count := self.gradient.plain.count) != layout.dimension:
                raise InputError(
                    f"the function returns {count} number(s), for {layout.dimension} coordinate(s)"
                )

    def begin_run(self) -> bool:
        return self.gradient.begin_run() | super().begin_run()

    def follow_globals(self, count: int) -> None:
        self.gradient.follow_globals(count)
        super().follow_globals(count)

    def reraise(self, undefined: Floats) -> None:
        super().reraise(undefined)
        self.gradient.reraise(undefined[:0])

    def warn(self) -> None:
        super().warn()
        self.gradient.warn()

    @contextmanager
    def binding_for(self, replicates: range) -> Iterator[None]:
        with super().binding_for(replicates), self.gradient.binding_for(replicates):
            yield

    def check_gradient(self) -> None:
        """Refuse one that differs from finite differences at two points: one could be a kink."""
        layout, wrong = self.layout, list[str]()
        reals = np.flatnonzero(~layout.integer[layout.written])
        for turn, point in enumerate(probes.scattered(layout, _POINTS + 2)[:_POINTS]):
            slopes = self.gradient.plain.height(point)
            for k in np.roll(reals, -turn * _COORDINATES)[:_COORDINATES]:
                expected, error = self._difference(point, layout.written[k])
                allowed = _TOLERANCE * abs(expected) + 10 * error
                if np.isfinite(allowed) and not abs(slopes[k] - expected) <= allowed:
                    wrong.append(
                        f"it gives {slopes[k]:.6g} for {layout.row_names[layout.written[k]]} at "
                        f"{layout.describe(point)}, where finite differences give {expected:.6g}"
                    )
                    break
        if len(wrong) > 1:
            raise InputError(
                f"{wrong[0]}. It must return the derivatives of the Python log density alone, in "
                "the order of the point's coordinates"
            )

    def _difference(self, point: Floats, row: int) -> tuple[float, float]:
        """The density's slope by central differences, and about how far off that may be."""
        room = min(point[row] - self.layout.lower[row], self.layout.upper[row] - point[row])
        steps = min(max(abs(point[row]), 0.01), room) * np.array([1e-4, 3e-5, 1e-5])
        moves = steps[:, None] * (np.arange(len(point)) == row)
        above, below = (np.array(list(map(self.plain.height, point + m))) for m in (moves, -moves))
        with np.errstate(all="ignore"):
            slopes = (above - below) / (2 * steps)
            return slopes[1], np.ptp(slopes) + 1e-14 * np.abs(above).max() / steps[-1]
