"""A target whose data are drawn afresh in each replicate."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.distributions.distribution import distribution
from mcmc.distributions.language import build
from mcmc.engine import memory
from mcmc.errors import InputError, SettingError
from mcmc.formulas.graph import Node, walk
from mcmc.formulas.lanewise import lanewise
from mcmc.simulation.design import Design
from mcmc.simulation.drawing import Drawer, Drawn
from mcmc.simulation.scheme import SimulateSettings
from mcmc.targets.constraints import breach
from mcmc.targets.model import Model
from mcmc.targets.placing import declared_ends
from mcmc.targets.replicated import ReplicateData

_TRIES = 16  # data sets, to find one on which the target can be checked


class _Borrower(Model):
    """The target on one data set, which runs the code that was compiled for the lanes."""

    def __init__(self, lender: Model, data: ReplicateData, load: Callable[[], None]) -> None:
        bound = {"_tabulated", "_differentiated"}  # to the data that the lanes had then
        vars(self).update({key: own for key, own in vars(lender).items() if key not in bound})
        self.data, self._load = data, load
        load()

    @cached_property
    def _tabulated(self) -> Callable[[Floats], Floats]:
        self._load()
        return super()._tabulated

    @cached_property
    def _differentiated(self) -> Callable[[Floats], Floats]:
        self._load()
        return super()._differentiated


class Simulation:
    """`target` holds the arguments of a `Model`.

    Attributes:
        model: The target on a specimen data set, which no seed changes. Settings are checked on it.
        specimen: That data set, and its true values.
        memory: The drawn columns of a block, which `in_lanes` reads when a step is bound.
    """

    def __init__(self, settings: SimulateSettings, target: Mapping[str, Any]) -> None:
        self.design = design = Design(settings, target)
        self.scheme, self.drawer = design.scheme, Drawer(design)
        self.model, self.specimen = self._specimen()
        assert isinstance(self.model.data, ReplicateData)
        self._data = self.model.data
        self.memory = memory.rows(design.size)
        leaves = {n: lanewise(self.memory, design.firsts[n], s) for n, s in design.shapes.items()}
        self._lanewise = self._data.holding({}, leaves)
        self.scope = self.model.scope_on(self._lanewise)
        """In which no one number can be had from a drawn column."""

    def _specimen(self) -> tuple[Model, Drawn]:
        faults = []
        for replicate in range(_TRIES):
            drawn = truth, columns, fault = self.drawer.draw(0, range(replicate, replicate + 1))
            self._check_values(truth[:, 0])
            try:
                if fault:
                    raise fault[0]
                return self.design.model(self.drawer.columns_of(columns[:, 0])), drawn
            except SettingError as error:
                faults.append(error)
        raise faults[0]

    def _check_values(self, truth: Floats) -> None:
        """Against those constraints that are the same in every replicate."""
        scheme, layout = self.scheme, self.design.source.layout
        draws = scheme.variables | scheme.columns
        given = {n for n in scheme.settings.values if not scheme.reads(draws[n].texts) & {*draws}}
        for name in sorted(given):
            prior = [own for key, own in scheme.statement.prior.items() if key == name]
            columns = scheme.reads([*prior, *scheme.bounds(name).values()]) & scheme.columns.keys()
            steady = not columns and layout.read_by(layout.variables[name].ends) <= given
            known = steady and np.isfinite(truth[layout.rows[name]]).all()
            if known and (broken := breach(layout, truth, [name])):
                raise SettingError(draws[name].key, broken)

    @cached_property
    def keeps_layout(self) -> bool:
        """Whether the variables' sizes and bounds are the same whatever is drawn."""
        statement, nodes = self.model.statement, list[Node]()
        try:
            for name, variable in statement.declared.items():
                nodes += declared_ends(variable, self.scope)
                nodes += (build(size, self.scope) for size in variable.size or ())
                if name in statement.prior:
                    nodes += distribution(statement.prior[name], self.scope).ends
        except InputError:
            return False
        return all(node.operation != "lanewise" for node in walk(nodes))

    @cached_property
    def in_lanes(self) -> Model | None:
        """The target with each lane's own data, unless it must know them to be compiled."""
        if self.keeps_layout and not self.model.function:
            with suppress(InputError):
                return self.model.with_data(self._lanewise, keeping_layout=True)
        return None

    @property
    def numbers(self) -> dict[str, float]:
        """Those of the model that no drawn column changes."""
        scheme, numbers = self.scheme, self.model.numbers.items()
        return {name: own for name, own in numbers if not scheme.reads([name]) & {*scheme.columns}}

    def lanes_on(self, elements: Floats) -> Model:
        """`in_lanes` with one replicate's data in them all. It is far quicker than `model_on`."""
        assert self.in_lanes
        data = self._data.holding(self.drawer.columns_of(elements), self._lanewise.leaves)
        load = partial(np.copyto, memory.view(self.memory), elements[:, None])
        return _Borrower(self.in_lanes, data, load)

    def model_on(self, elements: Floats) -> Model:
        """The target on one replicate's data."""
        data = self._data.holding(self.drawer.columns_of(elements))
        model = self.model.with_data(data, keeping_layout=self.keeps_layout)
        if model.layout.row_names != self.model.layout.row_names:
            raise InputError("its data give the variables other sizes or labels than others do")
        return model

    def identity(self) -> list[object]:
        """All that determines the data sets, besides the seed and the target's own identity."""
        design, draws = self.design, self.scheme.variables | self.scheme.columns
        laws = {name: [own.law, own.then] for name, own in draws.items()}
        return [laws, design.shapes, design.source.data_digests(design.texts)]
