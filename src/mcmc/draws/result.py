"""`Draws`: what `sample` returns."""

import math
import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mcmc.arrays import Floats
from mcmc.draws.to_arviz import Axes, to_arviz
from mcmc.engine.vectors import LANES
from mcmc.errors import InputError, McmcWarning, SamplingError, suggestion, within
from mcmc.formatting import small_percent
from mcmc.formulas.labelling import element_named
from mcmc.progress import progress_bar
from mcmc.runs.chains import Chains, chains_bytes
from mcmc.runs.recipe import Recipe
from mcmc.runs.recording import numbers_per_draw
from mcmc.runs.room import SMALLER_SAMPLER, require_room, require_share, short_of_room
from mcmc.runs.shared_chains import SharedChains
from mcmc.samplers import PythonSampler
from mcmc.samplers.transitions import Shares
from mcmc.settings import to_whole
from mcmc.targets.definite import singular_warning
from mcmc.targets.model import Model
from mcmc.targets.target import Target

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_CHECKED_CHAINS, _CHECKED_DRAWS = 32, 100  # of each, in the search for underflow
_FEWER = "Keep fewer with `thin` or fewer `chains`, or use a study, which runs in constant memory."


def require_room_to_draw(recipe: Recipe, count: int, length: int, done: int = 0) -> None:
    """For `length` draws of each of `count` chains, which have made `done` already."""
    each = 8 * count * numbers_per_draw(recipe)
    require_share(each * (done + length) * (2 if done else 1), _FEWER)
    needed = each * length
    further = each * (done + length) if done else chains_bytes(recipe, count, length)
    if done or further < needed:
        require_room(needed + further, "The draws", _FEWER)
    else:
        many = count > LANES or (count > 1 and isinstance(recipe.sampler, PythonSampler))
        advice = "Ask for fewer `chains`, or use a study, which runs a few at a time."
        what = f"The draws and the state of {count:,} chain{'s' * (count > 1)}"
        require_room(needed + further, what, advice if many else SMALLER_SAMPLER)


def _joined(earlier: Floats, later: Floats, recipe: Recipe) -> Floats:
    """Along the axis of draws, where each walker's stay together. `later` is in order of time."""
    if done := earlier.shape[1]:
        in_time = np.empty((len(later), done + later.shape[1], *later.shape[2:]))
        in_time[:, :done][:, recipe.by_walker(done)], in_time[:, done:] = earlier, later
        later = in_time
    return later[:, recipe.by_walker(later.shape[1])]


def _labelled_axes(model: Model) -> Axes:
    """An axis is named after the column that its labels come from."""
    slots, declared = model.layout.variables, model.statement.declared
    columns = {slots[name].labels[0]: own.by for name, own in reversed(declared.items()) if own.by}
    return {
        (name, axis): (columns.get(labels), tuple(labels))
        for name, slot in slots.items()
        for axis, labels in enumerate(slot.labels)
        if labels
    }


class Draws:
    """The draws of some chains. Make them with `sample`.

    Attributes:
        values: The draws, shaped (chain, draw, dimension). An ensemble is one chain, in which its
            walkers' draws lie end to end.
        names: The name of each coordinate.
        log_weights: (chain, draw) for `Importance`, `Smc` and reweighting; otherwise None.
        acceptance: The share of proposals that each chain accepted after burn-in.
        divergences: The share of each chain's steps after burn-in that diverged; NaN for a
            sampler that follows no gradient.
        indefinite: The share of each chain's evaluations of the density after burn-in that were
            rejected because a matrix was not positive definite.
        round_trips: Those that each chain's points made after burn-in, from the hottest rung to
            the target and back, under a `Tempering` that tunes itself; otherwise NaN.
        barrier: Each such ladder's sum of the chances that a swap is refused; otherwise NaN.
        seed: The seed that gives these draws again.
    """

    def __init__(self, target: Target, recipe: Recipe, chains: int, seed: int, cores: int) -> None:
        self.values: Floats = np.empty((chains, 0, target.dimension))
        self.names = target.names
        self.log_weights: Floats | None = np.empty((chains, 0)) if recipe.weighted else None
        self.acceptance: Floats = np.full(chains, np.nan)
        self.divergences: Floats = np.full(chains, np.nan)
        self.indefinite: Floats = np.zeros(chains)
        self.round_trips: Floats = np.full(chains, np.nan)
        self.barrier: Floats = np.full(chains, np.nan)
        self.seed = seed
        self._statistics: Floats | None = None  # as in `Kept`
        self._shapes = {name: v.shape for name, v in recipe.model.layout.variables.items()}
        self._axes = _labelled_axes(recipe.model)
        self._self_normalized = recipe.self_normalized
        self._recipe: Recipe | None = recipe  # None once the run cannot go on
        self._chains: Chains | SharedChains | None = None
        if min(chains, cores) > 1:
            self._chains = SharedChains(recipe, seed, chains, cores)

    def extend(self, length: int, *, progress: bool | None = None) -> Self:
        """Go on for `length` more draws, in place. The result equals that of one longer run.

        If they were made on several `cores`, it also takes as long as that run would.
        """
        with within("length"):
            if (length := to_whole(length)) < 1:
                raise InputError(f"expected at least 1, found {length}")
        recipe, (count, done, _) = self._recipe, self.values.shape
        if recipe is None:
            raise InputError(
                "These draws cannot be extended: they were interrupted, unpickled or made by "
                "Smc or a PythonSampler. Sample again with the same seed and a greater length."
            )
        require_room_to_draw(recipe, count, length, done)
        self._recipe = None
        goes_on = isinstance(self._chains, Chains)
        steps = count * (length * recipe.thin if goes_on else recipe.steps(done + length))
        with progress_bar("Sampling", steps, progress) as advance, short_of_room(_FEWER):
            self._chains = self._chains or Chains(recipe, self.seed, range(count), length, advance)
            values, log_weights, statistics = self._chains.draw(length, advance)
        standing = self._chains.standing
        if failures := standing.failures:
            first = failures[0]
            raise SamplingError(
                f"{len(failures)} of {count} chains failed. "
                f"In chain {first.replicate}, {first.message}."
            )
        with short_of_room(_FEWER):
            self.values = _joined(self.values, values, recipe)
            if self.log_weights is not None and log_weights is not None:
                self.log_weights = _joined(self.log_weights, log_weights, recipe)
                if recipe.weighted_singly:
                    self._warn_of_weights(self.log_weights)
            if statistics is not None:
                earlier = self._statistics
                self._statistics = (
                    statistics if earlier is None else np.hstack([earlier, statistics])
                )
                self.divergences = (shares := standing.shares).divergences
                self._warn_of_transitions(recipe, shares)
        self.acceptance, self.indefinite = standing.acceptance, standing.indefinite
        self.round_trips, self.barrier = (standing.readings[n] for n in ("round_trips", "barrier"))
        self._warn_of_annealing(recipe, standing.readings)
        self._warn_of_rounding(recipe, values, log_weights)
        self._recipe = None if recipe.sampler._restarts else recipe
        return self

    @staticmethod
    def _warn_of_weights(log_weights: Floats) -> None:
        from mcmc.draws.weighted import weight_health

        if message := weight_health(log_weights).warning:
            warnings.warn(message, McmcWarning, stacklevel=4)

    @staticmethod
    def _warn_of_annealing(recipe: Recipe, readings: dict[str, Floats]) -> None:
        if not np.isnan(list(readings.values())).all():
            from mcmc.diagnostics._annealing import WORDS, annealing_doubts

            for kind, rest in annealing_doubts(recipe, readings).items():
                warnings.warn(f"{WORDS[kind].capitalize()}. {rest}", McmcWarning, stacklevel=4)

    def _warn_of_transitions(self, recipe: Recipe, shares: Shares) -> None:
        from mcmc.diagnostics._transitions import warnings_for

        for message in warnings_for(recipe, shares, self.values):
            warnings.warn(message, McmcWarning, stacklevel=4)

    def _warn_of_rounding(self, recipe: Recipe, values: Floats, log_weights: Floats | None) -> None:
        from mcmc.exact.underflow import underflow_warning

        model = recipe.model
        some = (slice(_CHECKED_CHAINS), slice(None, None, -(-values.shape[1] // _CHECKED_DRAWS)))
        points = values[some].reshape(-1, values.shape[2])[:, np.argsort(model.layout.written)]
        held = points if log_weights is None else points[log_weights[some].ravel() > -np.inf]
        if not model.name and (message := underflow_warning(model, held)):
            warnings.warn(message, McmcWarning, stacklevel=4)
        if self.indefinite.any() and (message := singular_warning(recipe.sampled.indefinite, held)):
            warnings.warn(message, McmcWarning, stacklevel=4)

    def __getitem__(self, name: str) -> Floats:
        """One coordinate as (chain, draw), or a variable as (chain, draw, *its shape)."""
        span = self._span(name)
        shape = self.values.shape[:2] + self._shapes.get(name, ())
        return self.values[..., span.start : span.stop].reshape(shape)

    def _span(self, name: str) -> range:
        """The coordinates of a variable, or the one of an element."""
        first = 0
        for variable, shape in self._shapes.items():
            if variable == name:
                return range(first, first + math.prod(shape))
            first += math.prod(shape)
        for own in name, element_named(str(name)):
            if own in self.names:
                return range(first := self.names.index(own), first + 1)
        if (variable := str(name).partition("[")[0]) in self._shapes:
            hint = suggestion(name, (self.names[k] for k in self._span(variable)))
            raise InputError(f"'{variable}' has no element '{name}'. {hint}")
        raise InputError(f"'{name}' is not a variable. {suggestion(str(name), self._shapes)}")

    def summary(self) -> "pd.DataFrame":
        """Moments, quantiles and diagnostics, with a row for each coordinate. Weights count."""
        from mcmc import diagnostics
        from mcmc.draws.weighted import weighted_summary

        if self.log_weights is None:
            return diagnostics.summary(self.values, self.names)
        return weighted_summary(self.values, self.log_weights, self.names, self._self_normalized)

    def to_frame(self) -> "pd.DataFrame":
        """A column for each coordinate, and any `log_weight`, indexed by chain and draw."""
        import pandas as pd

        count, length, dimension = self.values.shape
        index = pd.MultiIndex.from_product([range(count), range(length)], names=["chain", "draw"])
        frame = pd.DataFrame(self.values.reshape(-1, dimension), index, self.names)
        if self.log_weights is not None:
            frame.insert(dimension, "log_weight", self.log_weights.ravel(), allow_duplicates=True)
        return frame

    def to_arviz(self) -> Any:
        """An InferenceData under ArviZ 0.x, or a DataTree under 1.x, with any sample_stats."""
        variables = {name: self[name] for name in self._shapes}
        return to_arviz(variables, self.log_weights, self._axes, self._statistics)

    def plot_trace(self, *names: str) -> "Figure":
        """Each chain against time, for these coordinates or for the first eight."""
        return self._plot("trace", names)

    def plot_density(self, *names: str) -> "Figure":
        """Each chain's histogram, weighted if the draws are."""
        return self._plot("density", names)

    def plot_autocorrelation(self, *names: str) -> "Figure":
        """Each chain's autocorrelation against the lag."""
        return self._plot("autocorrelation", names)

    def _plot(self, kind: str, names: tuple[str, ...]) -> "Figure":
        from mcmc.plots.chains import chain_figure

        chosen = sorted({k for name in names for k in self._span(name)})
        chosen = chosen or list(range(len(self.names)))[:8]
        labels = [self.names[k] for k in chosen]
        return chain_figure(
            self.values[..., chosen], labels, [kind], self.log_weights, managed=True
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recipe": None, "_chains": None}  # which hold addresses

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_sizes" in state:  # an older pickle holds only numbers and vectors, without labels
            shapes = {name: (size,) if size else () for name, size in state.pop("_sizes").items()}
            state = state | {"_shapes": shapes, "_axes": {}}
        count = len(state["values"])
        newer = {n: np.full(count, np.nan) for n in ("divergences", "round_trips", "barrier")}
        vars(self).update(newer | {"indefinite": np.zeros(count), "_statistics": None} | state)

    def __repr__(self) -> str:
        count, length, _ = self.values.shape
        words = f"{count} chains of {length} draws of {', '.join(self._shapes)}"
        if (share := self.divergences.mean()) > 0:
            words += f"; {small_percent(share)} of the steps diverged"
        if share := self.indefinite.mean():
            words += (
                f"; a matrix was not positive definite at {small_percent(share)} of points tried"
            )
        return f"<Draws: {words}>"
