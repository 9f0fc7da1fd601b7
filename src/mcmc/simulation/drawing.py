"""Drawing the true values and the data of a block of replicates.

A replicate's stream depends on the seed and on its number alone. So all samplers fit the same data
sets, and the cells of a sweep differ by no more chance than they must.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mcmc import limits
from mcmc.arrays import Booleans, Floats
from mcmc.digests import digest
from mcmc.distributions.distribution import Distribution, distribution, is_distribution
from mcmc.distributions.language import build
from mcmc.distributions.variates import variates
from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows, view
from mcmc.engine.sequence import in_turn
from mcmc.engine.streams import open_streams, seed_sequence
from mcmc.engine.vectors import LANES, Mask, Vector
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import Node, broadcast, fixed, variable
from mcmc.runs.start import given_elements, lane_bits
from mcmc.samplers.cut import cut_variates, is_cut
from mcmc.settings import knowing
from mcmc.simulation.design import Design
from mcmc.simulation.scheme import Draw
from mcmc.targets.placing import declared_ends, require_fit
from mcmc.targets.variables import Slot

_STREAMS = digest("simulate")

_Stage = Callable[[Booleans], Booleans | None]  # fills these lanes; gives any that it gave up on


class Drawn(NamedTuple):
    truth: Floats  # (row, replicate)
    columns: Floats  # (element, replicate), one column after another
    faults: dict[int, SettingError]  # by lane, for those that have no data set


class Drawer:
    """It draws a block at once unless an index, say, hangs on drawn data."""

    def __init__(self, design: Design) -> None:
        self._design, self._layout, scheme = design, design.source.layout, design.scheme
        self._draws = {name: (scheme.variables | scheme.columns)[name] for name in scheme.order}
        self._point, self._columns = memory.rows(self._layout.dimension), memory.rows(design.size)
        self._streams, self._data = open_streams([]), design.data()
        leaves = {n: variable(design.firsts[n], own, source=1) for n, own in design.shapes.items()}
        self._stages: dict[str, _Stage] = {}
        try:
            scope = design.source.scope_on(self._data.holding({}, leaves))
            self._stages = {name: self._stage(name, scope, LANES) for name in self._draws}
        except InputError:
            for name in self._draws:  # any mistake is raised again
                self._stage(name, design.source.scope(), 1)

    def columns_of(self, elements: Floats) -> dict[str, Floats]:
        """From one replicate's."""
        pieces = np.split(elements.copy(), list(self._design.firsts.values())[1:])
        return {
            n: x.reshape(s) for (n, s), x in zip(self._design.shapes.items(), pieces, strict=True)
        }

    def draw(self, seed: int, replicates: range) -> Drawn:
        if self._stages or len(replicates) == 1:
            return self._together(seed, replicates)
        each = [self._together(seed, range(own, own + 1)) for own in replicates]
        faults = {lane: own.faults[0] for lane, own in enumerate(each) if own.faults}
        return Drawn(
            np.hstack([d.truth for d in each]), np.hstack([d.columns for d in each]), faults
        )

    def _together(self, seed: int, replicates: range) -> Drawn:
        fresh = open_streams([seed_sequence(seed, _STREAMS, own) for own in replicates])
        view(self._streams.state)[:] = view(fresh.state)
        view(self._streams.spare_normal)[:] = math.nan
        width, faults = len(replicates), dict[int, SettingError]()
        active = np.arange(LANES) < width
        for position, (name, draw) in enumerate(self._draws.items()):
            try:
                stage = self._stages.get(name) or self._alone(name, position)
            except SettingError as error:
                faults[0] = error
                break
            missed = stage(active)
            lost = active & ~np.isfinite(view(self._out(name))).all(axis=0)
            for lane in np.flatnonzero(lost).tolist():
                cut = missed is not None and missed[lane]
                faults[lane] = SettingError(draw.key, self._fault(name, position, lane, cut))
            if not (active := active & ~lost).any():
                break
        truth, columns = (view(rows)[:, :width].copy() for rows in (self._point, self._columns))
        return Drawn(truth, columns, faults)

    def _alone(self, name: str, position: int) -> _Stage:
        """For the first lane, in which the columns so far are ordinary data."""
        columns, before = self.columns_of(view(self._columns)[:, 0]), list(self._draws)[:position]
        data = self._data.holding({own: columns[own] for own in before if own in columns})
        return self._stage(name, self._design.source.scope_on(data), 1)

    def _fault(self, name: str, position: int, lane: int, cut: bool) -> str:
        if cut:
            return (
                f"none of {limits.PRIOR_TRIES:,} draws kept to the constraints of '{name}'. Give "
                "it a prior that does more often, or a value under `simulate.values`"
            )
        layout = self._layout
        rows = layout.rows_of(filter(layout.rows.__contains__, list(self._draws)[:position]))
        values = [f"{layout.row_names[r]} = {view(self._point)[r, lane]:.6g}" for r in rows[:12]]
        place = f" at {', '.join(values)}{', …' * (len(rows) > 12)}" if rows else ""
        return (
            f"this gives no finite value for '{name}'{place}, as when its parameters are out of "
            "range. Check `simulate.values`, or narrow the priors"
        )

    def _out(self, name: str) -> Rows[Vector]:
        if name in self._layout.rows:
            return Rows(
                view(self._point)[self._layout.rows[name].start : self._layout.rows[name].stop]
            )
        size = math.prod(self._design.shapes[name])
        return Rows(view(self._columns)[self._design.firsts[name] :][:size])

    def _stage(self, name: str, scope: Mapping[str, Node], width: int) -> _Stage:
        draw, out, slot = self._draws[name], self._out(name), self._layout.variables.get(name)
        shape = slot.shape if slot else self._design.shapes[name]

        def formula(nodes: Sequence[Node], to: Rows[Vector]) -> Step:
            return compile_graph(nodes, to, self._point, self._columns, width=width)

        with within(*draw.key):
            if slot and not (draw.texts and is_distribution(draw.law)):
                step = formula([_value(name, draw, slot, scope)], out)
                return lambda lanes: step.run(lane_bits(lanes))
            law = distribution(draw.law, scope)
            require_fit(law.shape, shape, "the distribution", f"'{name}'")
            if slot:
                _check_kind(name, slot, law)
                declared = self._design.source.statement.declared[name]
                if is_cut(declared):
                    ends, missed = declared_ends(declared, scope), memory.mask()
                    cut = cut_variates(law, slot, ends, formula, self._streams, out, missed)
                    return partial(_tried, cut, missed)
        steps = [variates(law, shape, formula, self._streams, out, memory.mask())]
        if draw.then:
            steps.append(compile_graph([build(draw.then, {"x": variable(0, shape)})], out, out))
        whole = in_turn(steps)
        return lambda lanes: whole.run(lane_bits(lanes))


def _tried(cut: Step, missed: Mask, lanes: Booleans) -> Booleans:
    cut.run(lane_bits(lanes))
    return view(missed)


def _value(name: str, draw: Draw, slot: Slot, scope: Mapping[str, Node]) -> Node:
    if not draw.texts:
        with knowing(scope):
            return fixed(given_elements(draw.law, name, slot))
    node = build(draw.law, scope)
    require_fit(node.shape, slot.shape, "this", f"'{name}'")
    return broadcast(node, slot.shape)


def _check_kind(name: str, slot: Slot, law: Distribution) -> None:
    if slot.simplex and not law.family.simplex:
        raise InputError(
            f"'{name}' is a simplex, which {law.name} cannot draw. Give it a dirichlet prior, or a "
            "value under `simulate.values`"
        )
    if slot.integer and not law.family.discrete:
        raise InputError(f"'{name}' is an integer, and {law.name} is not on whole numbers")
