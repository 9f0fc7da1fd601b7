"""What a sampler is: settings that can be checked against a target and bound to a block."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from pydantic import ModelWrapValidatorHandler, model_validator

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.chain import Chain, Ledger
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows, view
from mcmc.engine.sequence import in_turn
from mcmc.engine.streams import Streams
from mcmc.engine.vectors import LANES, Vector
from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.compiler import Program, compile_graph, table_bytes
from mcmc.formulas.graph import Node, literal, variable
from mcmc.samplers.transitions import Transitions
from mcmc.settings import Name, Number, Positive, Settings, described
from mcmc.targets.bridge import Rung
from mcmc.targets.model import Model

ROW_BYTES = 8 * LANES
STEP_BYTES = 500  # at least, of the Python objects behind a bound step


READINGS = ("round_trips", "barrier", "stages", "islands")


@dataclass
class Readout:
    """What a sampler offers besides its draws. It fills this in as it is bound."""

    readings: dict[str, Callable[[], Floats]] = field(
        default_factory=dict
    )  # of `READINGS`, by lane
    factors: list[tuple[Rows[Vector], float]] = field(default_factory=list)  # of the evidence
    work: Iterable[None] = ()  # which must be done, piece by piece, before the first draw


@dataclass(frozen=True)
class Site:
    """Where a sampler is bound: a block of chains on a target."""

    model: Model
    chain: Chain
    width: int  # the lanes in use
    burn_in: int
    tracks_density: bool  # whether any part of the sampler reads `chain.log_density`
    transitions: Transitions  # of this chain, and not of its hot copies
    # The points for which samplers remember something of the target. NaN makes them forget.
    known_points: list[Rows[Vector]] = field(default_factory=list)
    readout: Readout = field(default_factory=Readout)
    length: int = 1  # the draws that will be asked for at first
    thin: int = 1
    start_again: Callable[[], None] = lambda: None  # puts the chains at a new start
    rung: Rung | None = None  # the law of the chain, if it is not the target or a power of it

    def formula(self, outputs: Sequence[Node], out: Rows[Vector]) -> Step:
        """A step that computes `outputs` from the point and, as second input, the candidate."""
        return compile_graph(outputs, out, self.chain.point, self.chain.candidate, width=self.width)

    def heated(self, temperature: float) -> Self:
        """A copy at the same point that draws from the same streams."""
        chain = self.chain
        hot = new_chain(self.model, self.width, chain.streams, chain.ledger, temperature)
        view(hot.point)[:] = view(chain.point)
        view(hot.log_density)[:] = view(chain.log_density)
        return replace(self, chain=hot, transitions=Transitions(self.width))

    def on_rung(self, rung: Rung) -> Self:
        """The same for a law on the way to the target, which the copy takes as its density."""
        site, model, value = self.heated(1.0), self.model, memory.rows(1)
        hot, target = site.chain, variable(0, (), source=1)
        program = model.once(
            ("rung", rung.reference),
            lambda: Program([rung.log_density(model, model.layout.nodes(), target)]),
        )
        own = memory.as_rows(hot.candidate_log_density)
        blend = program.bind(value, hot.candidate, own, rung.beta, width=self.width)
        density, height = in_turn([hot.density, blend]), memory.row(value, 0)
        hot = replace(hot, density=density, candidate_log_density=height)
        return replace(site, chain=hot, rung=rung, known_points=[])

    @property
    def heat(self) -> float | Rung:
        return self.rung or self.chain.inverse_temperature

    @property
    def widening(self) -> float:
        """How much wider than the target a tempered normal would be."""
        return 1 / math.sqrt(self.chain.inverse_temperature)


def new_chain(
    model: Model, width: int, streams: Streams, ledger: Ledger, temperature: float = 1.0
) -> Chain:
    dimension = model.layout.dimension
    candidate, value = memory.rows(dimension), memory.rows(1)
    if model.has_density:
        density = model.bind(value, candidate, width, ledger.indefinite)
    else:
        density = compile_graph([model.layout.within_bounds(literal(0))], value, candidate)
    return Chain(
        dimension=dimension,
        streams=streams,
        point=memory.rows(dimension),
        log_density=memory.vector(),
        log_weight=memory.vector(),
        candidate=candidate,
        candidate_log_density=memory.row(value, 0),
        density=density,
        inverse_temperature=1 / temperature,
        proposed=memory.vector(),
        accepted=memory.vector(),
        ledger=ledger,
    )


def formula_bytes(outputs: Sequence[Node]) -> int:
    """Of a step that computes `outputs`, which has its own copy of their data."""
    return STEP_BYTES + table_bytes(outputs)


def chain_bytes(model: Model) -> int:
    """Of what `new_chain` makes. All chains share the data of the density."""
    return ROW_BYTES * (2 * model.layout.dimension + 5) + STEP_BYTES


METHODS: dict[str, type["Sampler"]] = {}


class Sampler(Settings):
    """The base of the sampler classes. Each is a `method` of a study file."""

    _method: ClassVar[str]
    _independent: ClassVar[bool] = False  # its draws need no start and no burn-in
    _restarts: ClassVar[bool] = False  # a run is made for one length, and cannot go on
    _nests: ClassVar[bool] = False  # it can be part of a mixture, a cycle or tempering

    def __init_subclass__(cls, method: str | None = None) -> None:
        if method:
            cls._method, METHODS[method] = method, cls

    @model_validator(mode="wrap")
    @classmethod
    def _by_method(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Any:
        if cls is not Sampler or isinstance(given, Sampler):
            return handler(given)
        if not isinstance(given, dict):
            raise InputError(
                f"expected a sampler such as {{method: random_walk}}, found {described(given)}"
            )
        settings = {str(key): value for key, value in given.items()}
        if (method := settings.pop("method", None)) is None:
            raise SettingError(("method",), f"this key is required. {suggestion('', METHODS)}")
        if not isinstance(method, str) or method not in METHODS:
            walk = str(method).lower() in ("metropolis", "rwm", "rwmh", "mh")
            hint = "Did you mean 'random_walk'?" if walk else suggestion(str(method), METHODS)
            raise SettingError(("method",), f"{described(method)} is not a method. {hint}")
        return METHODS[method](**settings)

    def _suited(self, model: Model) -> Self:
        """With the defaults that depend on the target filled in."""
        return self

    def _check(self, model: Model) -> None:
        """Refuse settings that do not fit the target. It compiles nothing."""

    def _bind(self, site: Site) -> Step:
        """The step that advances the site's chains."""
        raise NotImplementedError

    def _bind_alone(self, site: Site) -> Step:
        """The same, when nothing else will move the chains."""
        return self._bind(site)

    def _burn_in(self) -> int:
        """The steps of burn-in that it takes when none is given."""
        return max((part._burn_in() for part in self._parts().values()), default=0)

    def _needs_scouts(self) -> bool:
        """Whether it would stay in a mode of no mass, and has the gradient to look for a better."""
        return any(part._needs_scouts() for part in self._parts().values())

    def _walkers(self, model: Model) -> int:
        """The points whose draws it gives in turn. A step of burn-in moves them all."""
        return 1

    def _gives_evidence(self, model: Model) -> bool:
        """By the mean of any weights, times the `factors` of its `Readout`."""
        return False

    def _parts(self) -> dict[tuple[str | int, ...], "Sampler"]:
        """The samplers inside this one, by key."""
        return {}

    def _updates(self, model: Model) -> set[int]:
        """The rows that a step can change."""
        if parts := self._parts():
            return {row for part in parts.values() for row in part._updates(model)}
        return set(range(model.layout.dimension))

    def _needs_density(self, model: Model) -> bool:
        parts = self._parts().values()
        return any(part._needs_density(model) for part in parts) if parts else True

    def _needs_start(self) -> bool:
        return not self._independent

    def _formulas(self) -> list[str]:
        return [formula for part in self._parts().values() for formula in part._formulas()]

    def _nanoseconds(self, model: Model) -> float:
        """A rough cost of one step of one replicate, for sizing jobs."""
        own = 6.0 + 4.0 * model.layout.dimension + model.nanoseconds
        return sum(part._nanoseconds(model) for part in self._parts().values()) or own

    def _leeway(self, model: Model) -> float:
        """How many times `_nanoseconds` a step might cost. If over 1, a pilot run may be timed."""
        if parts := self._parts().values():
            return max(part._leeway(model) for part in parts)
        columns = filter(model.names_a_column, model.statement.mentions(self._formulas()))
        return max((model.scope()[name].size or 1 for name in columns), default=1)

    def _bytes(self, model: Model) -> int:
        """The memory that `_bind` takes. It errs low, since a run may be refused on its word."""
        return STEP_BYTES + sum(part._bytes(model) for part in self._parts().values())

    def _bytes_per_draw(self, model: Model) -> int:
        """What it takes besides, if it must hold a whole run."""
        return 0

    def _identity(self, model: Model) -> dict[str, Any]:
        """The parsed settings. Defaults are left out, so a new setting disturbs no old stream."""

        def parsed(value: Any) -> Any:
            if isinstance(value, list):
                return [parsed(item) for item in value]
            return value._identity(model) if isinstance(value, Sampler) else value

        fields = type(self).model_fields
        changed = {key: parsed(value) for key, value in self if value != fields[key].default}
        return {"method": self._method, **changed}

    def _walk(self) -> Iterator["Sampler"]:
        yield self
        for part in self._parts().values():
            yield from part._walk()

    def _sampled(self, model: Model) -> Model:
        """The law that the draws follow before any weighting."""
        return model

    def _weighted(self) -> bool:
        return False

    def _self_normalized(self, model: Model) -> bool:
        """Whether an estimate divides by the sum of the weights, not by their number."""
        return True


class ChainSampler(Sampler):
    """A Markov chain that leaves the target invariant."""

    _nests: ClassVar[bool] = True

    weight: Positive | None = None
    """In a mixture, how often this sampler is chosen relative to the others. Default: 1."""
    reweight_from: dict[Name, Number] | None = None
    """Run on the target with these constants, and weight the draws back."""

    def _sampled(self, model: Model) -> Model:
        with within("reweight_from"):
            return model.with_constants(self.reweight_from) if self.reweight_from else model

    def _weighted(self) -> bool:
        return bool(self.reweight_from)
