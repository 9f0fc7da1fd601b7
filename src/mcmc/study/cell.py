"""A cell: one sampler at one point of the sweep."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from mcmc.arrays import Booleans
from mcmc.digests import digest, engine_digest
from mcmc.runs.block import Progress
from mcmc.runs.estimates import estimate
from mcmc.runs.recipe import Recipe
from mcmc.runs.replicates import Outcome, python_functions, run
from mcmc.samplers import PythonSampler
from mcmc.simulation.fitting import Fitter
from mcmc.simulation.simulation import Simulation
from mcmc.study.quantities import Quantities
from mcmc.study.specification import StudySettings
from mcmc.study.sweep import label
from mcmc.targets import plugins
from mcmc.targets.function import PythonFunction


@dataclass(frozen=True, eq=False)
class Cell:
    sampler: str
    swept: dict[str, Any]
    settings: StudySettings
    recipe: Recipe
    quantities: Quantities
    truth: dict[str, float]
    tolerance: dict[str, float]
    lengths: list[int]
    replicates: int
    seed: int
    plugins: list[Any]  # the user's code for the target and the sampler, or references to it
    simulation: Simulation | None = None

    @cached_property
    def key(self) -> str:
        """A hash of all that determines each replicate's numbers."""
        sampler, model = self.recipe.sampler, self.recipe.model
        keywords = sampler.settings if isinstance(sampler, PythonSampler) else {}
        return digest(
            engine_digest(),
            self.recipe.digest,
            self.seed,
            self.lengths,
            self.quantities.identity(model),
            [plugins.identity(source) for source in self.plugins],
            # The user's code sees variables in the order written, and to it 1.0 is not 1.
            list(model.layout.variables) if self.external or self.quantities.functions else [],
            json.dumps(keywords, sort_keys=True, default=id),
            model.data.digests() if self.external else {},  # it may read any as `target.data`
            self.simulation.identity() if self.simulation else None,
        )

    @cached_property
    def fitter(self) -> Fitter | None:
        if not self.simulation:
            return None
        quantities = partial(self.quantities.on, drawn=self.simulation.scheme.columns.keys())
        return Fitter(self.simulation, self.recipe, quantities, self.quantities.statistics)

    def run(
        self,
        replicates: range,
        lengths: Sequence[int],
        recipe: Recipe | None = None,  # for a trial, its own with another burn-in or thinning
        progress: Progress | None = None,
    ) -> Outcome:
        recipe = recipe or self.recipe
        if self.fitter:
            return self.fitter.run(recipe, self.seed, replicates, lengths, progress)
        measure = partial(estimate, statistics=self.quantities.statistics)
        return run(recipe, self.seed, replicates, self.quantities.nodes, lengths, progress, measure)

    @property
    def unread(self) -> set[tuple[str, ...]]:
        """The keys of drawn columns that neither the target nor anything else can be using."""
        if not self.simulation or self.external:
            return set()
        model, quantities = self.recipe.model, self.quantities
        texts = [*model.formulas, *self.simulation.design.texts, *quantities.formulas.values()]
        arguments = (name for function in quantities.functions for name in function.arguments)
        read = model.columns_in([*texts, *self.recipe.sampler._formulas(), *arguments])
        read |= {str(variable.by) for variable in model.statement.variables.values()}
        return {
            draw.key for name, draw in self.simulation.scheme.columns.items() if name not in read
        }

    @property
    def recovered(self) -> dict[str, int]:
        """The quantities of recovery.csv, and their places. An sd or a quantile has no truth."""
        names, extra = self.quantities.names, "log_likelihood"
        means = {names[q]: q for q in self.quantities.are("mean").nonzero()[0].tolist()}
        while extra in names:
            extra += "_"
        ranked = self.simulation and self.simulation.scheme.is_from_model
        return means | {extra: len(names)} if ranked else means

    @property
    def unanswered(self) -> Booleans:
        """The quantities that its sampler has no way to estimate."""
        return self.quantities.are("log_evidence") & (not self.recipe.gives_evidence)

    @property
    def labels(self) -> dict[str, float | str]:
        return {name: label(value) for name, value in self.swept.items()}

    @property
    def name(self) -> str:
        return cell_name(self.sampler, self.labels)

    @property
    def table(self) -> str | None:
        """The name of the built-in model's table that gives the cell its truth, if any."""
        model = self.recipe.model
        size = model.built_in and self.settings.exact and model.built_in.table_size(model.constants)
        return f"{model.name}_{size}" if size else None

    @property
    def external(self) -> bool:
        """Whether the sampler is the user's own, which runs one replicate and length at a time."""
        return isinstance(self.recipe.sampler, PythonSampler)

    @property
    def functions(self) -> list[PythonFunction]:
        """Those of the user's that may be compiled, and serve every replicate."""
        if self.simulation:
            drawn = self.simulation.scheme.columns.keys()
            return [own for own in self.quantities.functions if drawn.isdisjoint(own.arguments)]
        return python_functions(self.recipe, self.quantities.nodes)

    @property
    def numbers(self) -> int:
        """The estimates of one replicate."""
        return len(self.lengths) * len(self.quantities.names)

    @property
    def runs(self) -> list[int]:
        """The lengths of those that make a replicate. Most samplers pass the shorter on the way."""
        return self.lengths if self.recipe.sampler._restarts else self.lengths[-1:]

    @property
    def steps(self) -> int:
        """Of one replicate."""
        return sum(map(self.recipe.steps, self.runs))

    @cached_property
    def seconds(self) -> float:
        """A rough cost of one replicate. It is worked out, so it is the same everywhere."""
        recipe = self.recipe
        steps = self.steps + recipe.burn_in * (recipe.sampler._walkers(recipe.sampled) - 1)
        sampling = steps * recipe.sampler._nanoseconds(recipe.sampled)
        return 1e-4 + 1e-9 * (sampling + self.lengths[-1] * self.quantities.nanoseconds)


def short_key(key: str) -> str:
    """`samplers.walk.scale` is `scale`, and `target.constants.K` is `K`."""
    return key if key.startswith("start.") else key.rpartition(".")[2]


def cell_name(sampler: str, labels: Mapping[str, float | str]) -> str:
    shorts = [short_key(key) for key in labels]
    settings = [
        f"{short if shorts.count(short) == 1 else key} = {value:.6g}"
        if isinstance(value, float)
        else f"{short if shorts.count(short) == 1 else key} = {value}"
        for short, (key, value) in zip(shorts, labels.items(), strict=True)
    ]
    return f"{sampler} ({', '.join(settings)})" if settings else sampler
