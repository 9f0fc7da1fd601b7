"""The public class: it checks arguments, caches results and leaves the work to its neighbours."""

import math
import warnings
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.errors import InputError, McmcWarning
from mcmc.markov import equations, inputs, powers
from mcmc.markov.averages import TimeAverage, time_average
from mcmc.markov.inputs import MatrixLike, Start
from mcmc.markov.metropolis import metropolis_hastings
from mcmc.markov.pagerank import pagerank
from mcmc.markov.spectrum import Complexes, Spectrum
from mcmc.markov.storage import Sparse, dense, fits_dense, require_dense, require_room
from mcmc.markov.structure import Structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mcmc.markov.simulation import AliasTables

Classes = tuple[tuple[Hashable, ...], ...]

_LARGEST_DIAGRAM = 20  # states


class MarkovChain:
    """A finite Markov chain that moves from state i to state j with probability `P[i, j]`.

    `P` is a dense or `scipy.sparse` matrix or a DataFrame, and is copied. `states` names its rows;
    the default is a DataFrame's labels, or else 0, 1, …. Arguments refer to states by name, a
    Series is matched by label, and arrays follow the order of `states`.
    A `start` is a state, a mapping from state to probability, or a vector of probabilities.
    """

    def __init__(self, P: MatrixLike, states: Iterable[Hashable] | None = None) -> None:
        P, states, from_labels = inputs.with_states(P, "P", states)
        self._matrix = inputs.transition_matrix(P, "P")
        self._given_sparse: bool = sparse.issparse(P)
        self._size: int = self._matrix.shape[0]
        self._states = inputs.States(states, self._size, from_labels=from_labels)

    @classmethod
    def metropolis_hastings(
        cls, proposal: MatrixLike, weights: ArrayLike, states: Iterable[Hashable] | None = None
    ) -> Self:
        """The chain that corrects the transition matrix `proposal` to a target ∝ `weights`."""
        proposal, states, from_labels = inputs.with_states(proposal, "proposal", states)
        moves = inputs.transition_matrix(proposal, "proposal")
        size = moves.shape[0]
        named = inputs.States(states, size, from_labels=from_labels)
        target = inputs.weights(named.in_order(weights, "weights"), size, "weights")
        matrix = metropolis_hastings(moves, target)
        chain = cls(matrix if sparse.issparse(proposal) else dense(matrix))
        chain._states = named
        return chain

    @staticmethod
    def pagerank(
        links: MatrixLike, *, damping: float = 0.85, personalization: ArrayLike | None = None
    ) -> Floats:
        """The PageRank of each node, where `links[i, j]` weighs the link from i to j.

        With probability 1 − `damping`, and always from a node without links, the surfer jumps to
        a node drawn in proportion to `personalization`, by default uniformly.
        """
        links, labels, from_labels = inputs.with_states(links, "links", None)
        graph = inputs.square_matrix(links, "links")
        size = graph.shape[0]
        restart = np.ones(size) if personalization is None else personalization
        nodes = inputs.States(labels, size, from_labels=from_labels)
        restart = nodes.in_order(restart, "personalization", absent=0)
        return pagerank(
            graph,
            inputs.number_between(damping, "damping", 0, 0.999),
            inputs.weights(restart, size, "personalization"),
        )

    def __repr__(self) -> str:
        return f"<MarkovChain with {self._size:,} state{'s' * (self._size != 1)}>"

    @property
    def P(self) -> Floats | Sparse:
        """A copy of the transition matrix: a CSR array if it was given sparse."""
        return self._matrix.copy() if self._given_sparse else dense(self._matrix)

    @property
    def states(self) -> Sequence[Hashable]:
        return self._states.names

    # Structure

    @property
    def communicating_classes(self) -> Classes:
        """The sets of states that can reach each other, in the order of their first states."""
        return self._named(self._structure.classes)

    @property
    def recurrent_classes(self) -> Classes:
        """The communicating classes that are never left."""
        return self._named(self._structure.recurrent_classes)

    @property
    def transient_classes(self) -> Classes:
        return self._named(self._structure.transient_classes)

    @property
    def period(self) -> int:
        """The least common multiple of the periods of the recurrent classes."""
        return math.lcm(*np.unique(self._structure.periods[self._structure.recurrent]).tolist())

    @property
    def is_irreducible(self) -> bool:
        return self._structure.count == 1

    @property
    def is_aperiodic(self) -> bool:
        """Whether the period is 1: just then Pⁿ has a limit, though its rows may differ."""
        return self.period == 1

    @property
    def converges(self) -> bool:
        """Whether every row of Pⁿ tends to the same law: one recurrent class, aperiodic."""
        return int(self._structure.recurrent.sum()) == 1 and self.is_aperiodic

    @property
    def is_reversible(self) -> bool:
        """Whether π[i] P[i, j] = π[j] P[j, i] for every stationary π, to a relative 1e-9."""
        return bool(self._structure.balanced[self._structure.recurrent].all())

    def primitivity_index(self) -> int | None:
        """The least M ≥ 1 with every entry of P^M positive, or None if there is none."""
        if not (self.is_irreducible and self.is_aperiodic):
            return None
        return powers.primitivity_index(require_dense(self._matrix, "the index of primitivity"))

    # Laws

    @property
    def stationary_distributions(self) -> Floats:
        """(recurrent class, state). Every stationary law is a mixture of these rows."""
        return self._stationary.copy()

    def power(self, steps: int) -> Floats:
        """The dense matrix of transition probabilities over `steps` steps."""
        matrix = require_dense(self._matrix, "a power; distribution(steps, start) gives one row")
        return powers.power(matrix, inputs.whole_number(steps, "steps"))

    def distribution(self, steps: int | Iterable[int], start: Start) -> Floats:
        """The law after `steps` steps: (state,), or (step, state) for several numbers of steps."""
        counts = inputs.step_counts(steps)
        require_room(len(counts), self._size, "These distributions")
        result = np.empty((len(counts), self._size))
        for position, laws in powers.evolve(self._matrix, self._states.law(start)[None], counts):
            result[position] = laws[0]
        return result if np.iterable(steps) else result[0]

    # Speed of convergence

    def eigenvalues(self, count: int | None = None) -> Complexes:
        """The `count` eigenvalues of largest modulus, largest first; by default all of them."""
        count = self._size if count is None else inputs.whole_number(count, "count", least=1)
        if count > self._size:
            raise InputError(f"count is {count}, but there are only {self._size} eigenvalues.")
        if fits_dense(self._matrix):
            return self._spectrum.leading(count)
        if count > self._size // 10:
            raise InputError(
                f"This sparse chain has {self._size:,} states, too many to find {count:,} "
                "eigenvalues. Ask for the leading few, as in eigenvalues(6)."
            )
        return Spectrum(self._matrix, self._structure, count).leading(count)

    def spectral_gap(self) -> float:
        """1 − |λ₂|, with λ₂ second in modulus; exactly 0 unless the chain converges."""
        return self._spectrum.gap() if self.converges else 0.0

    def spectral_mixing_time(self, tolerance: float = 0.25) -> float:
        """The t at which |λ₂|ᵗ = `tolerance`: an estimate of `mixing_time`, not a bound."""
        tolerance = inputs.mixing_tolerance(tolerance)
        gap = self.spectral_gap()
        if gap == 0:
            return math.inf
        return 0.0 if gap == 1 else math.log(tolerance) / math.log1p(-gap)

    def mixing_time(self, tolerance: float = 0.25) -> int | float:
        """The first step with `distance_to_equilibrium` ≤ `tolerance`; infinity if none."""
        tolerance = inputs.mixing_tolerance(tolerance)
        if not self.converges:
            return math.inf
        matrix = require_dense(self._matrix, "the exact mixing time; try spectral_mixing_time()")
        return powers.mixing_time(matrix, self._stationary[0], tolerance)

    def distance_to_equilibrium(
        self, steps: int | Iterable[int], start: Start | None = None
    ) -> float | Floats:
        """Total variation from the stationary law after `steps`, by default the worst case."""
        counts = inputs.step_counts(steps)
        equilibrium = self._equilibrium("The distance to equilibrium")
        if start is None:
            initial = np.eye(len(require_dense(self._matrix, "the worst case; give a start")))
        else:
            initial = self._states.law(start)[None]
        result = np.empty(len(counts))
        for position, laws in powers.evolve(self._matrix, initial, counts):
            result[position] = powers.worst_distance(laws, equilibrium)
        return result if np.iterable(steps) else float(result[0])

    # First passage

    def hitting_times(self, targets: Hashable | Iterable[Hashable]) -> Floats:
        """(state,) expected steps to any of `targets`: 0 on them, infinite if it may miss them."""
        goal = np.zeros(self._size, dtype=bool)
        goal[self._states.positions(targets)] = True
        if not goal.any():
            raise InputError("targets is empty; name at least one state.")
        return equations.hitting_times(self._matrix, goal)

    def absorption_times(self) -> Floats:
        """(state,) the expected number of steps before a recurrent class is entered."""
        return equations.hitting_times(self._matrix, self._is_recurrent)

    def absorption_probabilities(self) -> Floats:
        """(state, recurrent class) the probability of ending in each recurrent class."""
        return equations.absorption_probabilities(self._matrix, self._structure)

    # Time averages

    def asymptotic_variance(self, values: ArrayLike) -> float:
        """The limit of L × the variance of the mean over L steps of `values`, one per state."""
        return float(self._time_average(values).asymptotic_variance[0])

    def correlation_time(self, values: ArrayLike) -> float:
        """1 + 2 Σ autocorrelations of `values`: the steps that are worth one independent draw."""
        average = self._time_average(values)
        if average.variance[0] == 0:
            message = "values is constant in equilibrium, so its correlation time is undefined."
            warnings.warn(message, McmcWarning, stacklevel=2)
            return math.nan
        return float(average.asymptotic_variance[0] / average.variance[0])

    # Paths and pictures

    def simulate(
        self, steps: int, *, seed: int, start: Start | None = None, replicates: int = 1
    ) -> Integers:
        """(replicate, steps + 1) positions in `states`, from `start` or else from equilibrium.

        Asking for more steps or more replicates extends the result without changing it.
        """
        steps = inputs.whole_number(steps, "steps")
        seed = inputs.whole_number(seed, "seed")
        replicates = inputs.whole_number(replicates, "replicates", least=1)
        require_room(replicates, steps + 1, "The paths")
        if start is None:
            law = self._equilibrium("Simulating without a start")
        else:
            law = self._states.law(start)
        return self._alias_tables.simulate(law, steps, replicates, seed)

    def diagram(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the states and moves on `ax`, or on a new figure that pyplot does not manage."""
        if self._size > _LARGEST_DIAGRAM:
            raise InputError(
                f"A diagram of {self._size:,} states would be unreadable; the limit is "
                f"{_LARGEST_DIAGRAM}. Show the matrix as an image instead."
            )
        from mcmc.markov.diagram import draw  # loads matplotlib

        return draw(dense(self._matrix), list(map(str, self.states)), self._is_recurrent, ax)

    # Shared work

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self._matrix)

    @cached_property
    def _stationary(self) -> Floats:
        return equations.stationary_distributions(self._matrix, self._structure)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self._matrix, self._structure, count=2)

    @cached_property
    def _alias_tables(self) -> "AliasTables":
        from mcmc.markov.simulation import AliasTables  # loads numba

        return AliasTables(self._matrix)

    @property
    def _is_recurrent(self) -> Booleans:
        return self._structure.recurrent[self._structure.labels]

    def _named(self, classes: list[Integers]) -> Classes:
        return tuple(tuple(self.states[i] for i in members.tolist()) for members in classes)

    def _equilibrium(self, purpose: str) -> Floats:
        if (count := self._structure.recurrent.sum()) > 1:
            raise InputError(
                f"{purpose} needs a unique stationary distribution, but this chain has {count:,} "
                "recurrent classes, each with its own."
            )
        return np.asarray(self._stationary[0])

    def _time_average(self, values: ArrayLike) -> TimeAverage:
        values = self._states.in_order(values, "values")
        column = inputs.per_state(values, self._size, "values")[:, None]
        law, kept = self._equilibrium("A time average's variance"), self._is_recurrent
        average = time_average(self._matrix[kept][:, kept], law[kept], column[kept])
        if not average.reliable[0]:
            message = "This chain mixes so slowly that rounding error may dominate the result."
            warnings.warn(message, McmcWarning, stacklevel=3)
        return average
