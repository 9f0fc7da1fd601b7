"""What the gradient samplers share: their settings, and all of a step but the transition."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from mcmc import limits
from mcmc.engine import memory
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import maximum, sqrt
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.vectors import LANES, Mask, Vector, where
from mcmc.errors import InputError, SettingError
from mcmc.samplers.base import ROW_BYTES, STEP_BYTES, Site
from mcmc.samplers.free import Free, catch_up, keeping_in_step, publish
from mcmc.samplers.gradient.integrator import Draw, Flight, State, take
from mcmc.samplers.gradient.learning import Syllabus
from mcmc.samplers.gradient.metric import Metric, force
from mcmc.samplers.gradient.schedule import Schedule, in_lockstep, running_ahead
from mcmc.samplers.gradient.step_size import new_tuner
from mcmc.samplers.gradient.triangles import at, triangle
from mcmc.samplers.local import Local
from mcmc.samplers.transitions import Sums, note
from mcmc.settings import Number, Positive
from mcmc.targets.free import FreeScale
from mcmc.targets.model import Model

Acceptance = Annotated[Number, Field(gt=0, lt=1)]

_BURN_IN, _ACCEPTANCE = 1000, 0.8
_LEAST_NARROW = 16  # coordinates, for which sparing idle lanes repays compiling more kernels
_MOST_DENSE = 200  # coordinates, unless it is asked for
# Nanoseconds for one lane in one leapfrog step: of each coordinate, and of each entry of L L'.
_ROW_COST, _ENTRY_COST = 4.0, 0.15


@dataclass(eq=False)
class _Sampling(Struct):
    free: Free
    flight: Flight
    transition: Step  # fills `draw`
    draw: Draw
    learn: Step
    unscaled: Mask  # the lanes whose metric awaits their first gradient
    sums: Sums
    latest: Rows[Vector]


@kernel
def _step(sampling: _Sampling, active: Mask) -> None:
    chain, state, report = sampling.free.chain, sampling.draw.state, sampling.draw.report
    burning_in = chain.ledger.clock[0] <= sampling.flight.burn_in
    changed = catch_up(sampling.free, active)
    if any_lane(changed):
        _evaluate_afresh(sampling, burning_in, changed)
    call(sampling.transition, active)
    publish(sampling.free, state.log_density, active & (report.moved > 0.0))
    chain.proposed += where(active, 1.0, 0.0)
    chain.accepted += where(active, report.accepted, 0.0)
    chain.ledger.evaluations += where(active, report.steps, 0.0)
    chain.ledger.indefinite += where(active, report.indefinite, 0.0)
    note(sampling.sums, sampling.latest, report, active)
    if burning_in:
        call(sampling.learn, active)


@inlined
def _evaluate_afresh(sampling: _Sampling, burning_in: bool, lanes: Mask) -> None:
    flight, state = sampling.flight, sampling.draw.state
    metric, gradient = flight.metric, flight.gradient
    take(flight.head, state, lanes)
    call(flight.target, lanes)
    sampling.free.chain.ledger.evaluations += where(lanes, 1.0, 0.0)
    state.height = where(lanes, flight.height, state.height)
    state.log_density = where(lanes, flight.log_density, state.log_density)
    for j in range(flight.dimension):
        # A start may be on a cusp. Any force will do there, but without one it could never leave.
        gradient[j] = where(abs(gradient[j]) < math.inf, gradient[j], 0.0)
    first = lanes & sampling.unscaled
    if burning_in and any_lane(first):
        sampling.unscaled &= ~first
        for j in range(flight.dimension):
            metric.scale[j] /= where(first, sqrt(maximum(abs(gradient[j]), 1.0)), 1.0)
    for j in range(flight.dimension):
        state.force[j] = where(lanes, force(metric, gradient, j), state.force[j])


class GradientSampler(Local):
    """It moves on the unconstrained scale, and tunes itself during burn-in."""

    _runs_ahead: ClassVar[bool] = False  # its transitions differ in length

    target_acceptance: Acceptance | None = None
    """What the step is tuned for. Default: 0.8, or up to 0.95 if burn-in finds a funnel."""
    metric: Literal["auto", "diagonal", "dense"] = "auto"
    """Learn each coordinate's scale, or the correlations too; `auto` weighs gain against cost."""
    step_size: Positive | None = None
    """Fixes the step, in units of the scales that burn-in learns. Default: tuned."""

    def _transition(self, flight: Flight) -> tuple[Step, Step]:
        """The `begin` and `go_on` of a `Schedule`."""
        raise NotImplementedError

    def _gradients(self) -> float:
        """How many a transition usually takes."""
        return 1.0

    def _burn_in(self) -> int:
        return _BURN_IN

    def _needs_scouts(self) -> bool:
        return True

    def _names(self, model: Model) -> list[str]:
        variables = model.layout.variables
        return [name for name in self.variables or variables if not variables[name].integer]

    def _updates(self, model: Model) -> set[int]:
        return set(model.layout.rows_of(self._names(model)))

    def _check(self, model: Model) -> None:
        super()._check(model)
        names = self._names(model)
        integers = [name for name in self.variables or model.layout.variables if name not in names]
        if integers and (self.variables or not names):
            raise InputError(self._no_integers(integers[0], model))
        try:
            model.require_gradient()
        except InputError as error:
            raise InputError(f"'{self._method}' needs a gradient, and {error}") from None
        count, limit = len(self._updates(model)), limits.ADAPTIVE_DIMENSION
        if self.metric == "dense" and count > limit:
            raise SettingError(
                ("metric",), f"{count} coordinates is over the limit of {limit}; use diagonal"
            )

    def _no_integers(self, name: str, model: Model) -> str:
        """Why the integer variable `name` cannot be moved, and what would work."""
        variables = model.layout.variables
        method, integers = self._method, [name for name in variables if variables[name].integer]
        remedy = "Use slice, random_walk or gibbs"
        if len(integers) < len(variables):
            parts = f"{{method: {method}}}, {{method: slice, variables: [{', '.join(integers)}]}}"
            remedy = f"Leave it to another member of a cycle: {{method: cycle, of: [{parts}]}}"
        return f"'{method}' follows a gradient, so it cannot move the integer '{name}'. {remedy}"

    def _leapfrog_nanoseconds(self, model: Model) -> float:
        return 10.0 + _ROW_COST * len(self._updates(model)) + 3 * model.nanoseconds

    def _nanoseconds(self, model: Model) -> float:
        setting_out = 20.0 + 2 * _ROW_COST * len(self._updates(model))
        return setting_out + self._gradients() * self._leapfrog_nanoseconds(model)

    def _leeway(self, model: Model) -> float:
        """That of a dense metric."""
        return self._dense_cost(model) or 1.0

    def _dense_cost(self, model: Model) -> float | None:
        """Of a leapfrog step, over that with a diagonal metric; None if it is ruled out."""
        count = len(self._updates(model))
        if self.metric == "diagonal" or (self.metric == "auto" and count > _MOST_DENSE):
            return None
        return 1.0 + _ENTRY_COST * count**2 / self._leapfrog_nanoseconds(model)

    def _bytes(self, model: Model) -> int:
        count = len(self._updates(model))
        triangles = 7 * at(count, 0) if self.metric == "dense" else 0
        return 4 * STEP_BYTES + ROW_BYTES * (20 * count + triangles)

    def _bind(self, site: Site) -> Step:
        return self._assembled(site, ahead=False)

    def _bind_alone(self, site: Site) -> Step:
        # A Python function costs as much for each lane, and may change between two draws.
        return self._assembled(site, self._runs_ahead and not site.model.function)

    def _assembled(self, site: Site, ahead: bool) -> Step:
        model, clock = site.model, site.chain.ledger.clock
        scale = FreeScale(model, self._names(model))
        n, cost = scale.dimension, 0 if self.metric == "dense" else self._dense_cost(model)
        syllabus, size = Syllabus(n, site.burn_in, cost), 0.5 / math.sqrt(math.sqrt(n))
        flight = _new_flight(site, scale, syllabus.matrix_size, self.step_size or size)
        wanted, wary = self.target_acceptance or _ACCEPTANCE, not self.target_acceptance
        tuner = new_tuner(flight.step_size, not self.step_size, wanted, wary, site.burn_in)
        draw = Draw.new(n) if ahead else flight.draw
        learn, horizon = syllabus.bind(flight.metric, tuner, draw, clock)
        schedule = Schedule(flight, *self._transition(flight), tuner, clock)
        if ahead:
            # Lanes that set out together draw their momenta, and merge their trees, together.
            period = 16 if model.nanoseconds < 4 * _ROW_COST * n else 1
            transition = running_ahead(schedule, draw, horizon, site.width, period)
        else:
            transition = in_lockstep.bind(schedule)
        return _step.bind(
            _Sampling(
                free=keeping_in_step(site, scale, draw.state.position),
                flight=flight,
                transition=transition,
                draw=draw,
                learn=learn,
                unscaled=memory.mask(site.width),
                sums=site.transitions.enrol(),
                latest=site.transitions.latest,
            )
        )


def _new_flight(site: Site, scale: FreeScale, matrix_size: int, step_size: float) -> Flight:
    chain, n = site.chain, scale.dimension
    head, draw, out = State.new(n), Draw.new(n), memory.rows(2 + n)
    scales, factor = memory.rows(n, site.widening), triangle(matrix_size)
    return Flight(
        streams=chain.streams,
        dimension=n,
        width=site.width if n >= _LEAST_NARROW else LANES,
        metric=Metric(n, scales, factor, memory.mask(), memory.array([0])),
        draw=draw,
        head=head,
        momentum=memory.rows(n),
        target=scale.bind_gradient(
            out,
            head.position,
            chain.point,
            site.heat,
            site.width,
            draw.report.indefinite,
        ),
        height=memory.row(out, 0),
        log_density=memory.row(out, 1),
        gradient=Rows(view(out)[2:]),
        step_size=memory.vector(step_size),
        number=memory.vector(),
        burn_in=site.burn_in,
        initial_energy=memory.vector(),
        under_way=memory.mask(),
    )
