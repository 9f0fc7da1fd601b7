"""A study, opened: its cells, each checked in full before anything runs."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from mcmc import limits
from mcmc.errors import InputError, SamplingError, SettingError, suggestion, within
from mcmc.locations import CONFIG
from mcmc.runs.recipe import Recipe
from mcmc.samplers import PythonSampler
from mcmc.settings import described, knowing
from mcmc.simulation.scheme import SimulateSettings
from mcmc.simulation.simulation import Simulation
from mcmc.study import defaults
from mcmc.study.cell import Cell, cell_name
from mcmc.study.document import Document, Held, Key, Quoted
from mcmc.study.keywords import read_keywords
from mcmc.study.mapping import MappingDocument
from mcmc.study.quantities import Quantities
from mcmc.study.specification import StudySettings, TargetSettings
from mcmc.study.sweep import grid, label, read_axes, replaced, with_swept
from mcmc.study.target import arguments_of
from mcmc.study.written_data import WrittenColumns
from mcmc.targets.model import Model

if TYPE_CHECKING:
    from mcmc.study.reference import Reference

_TEXT_KEYS = [("title",), ("description",), ("target", "data")]
_MODELLED = ("target", "simulate")
_DEFAULTED = ("samplers", "lengths", "replicates")


@cache
def default_seed() -> int:
    return int(Document(CONFIG / "config.yaml").values["seed"])


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / "studies").glob("*.yaml"))}


def study_name(path: Path) -> str:
    """The file's name, made safe as a folder's."""
    name = re.sub(r"[^\w .+-]", "_", unicodedata.normalize("NFC", path.stem))
    return re.sub(r"^[ .+-]|[ .]$", "_", name)


@dataclass(frozen=True)
class Overrides:
    """What the workflow's configuration lays over every study."""

    seed: int | None = None  # for a study that has none
    max_length: int | None = None
    max_replicates: int | None = None


class _NamedSampler(PythonSampler):
    """A function given in a mapping. Its name chooses its streams, as it would in a file."""

    def _identity(self, model: Model) -> dict[str, Any]:
        return super()._identity(model) | {"function": getattr(self.function, "__name__", "")}


class Study:
    def __init__(
        self, source: Path | Document | Mapping[str, Any], overrides: Overrides | None = None
    ) -> None:
        source = Document(source) if isinstance(source, Path) else source
        self._document = source if isinstance(source, Document) else MappingDocument(source)
        self.path, self.overrides = self._document.path, overrides or Overrides()
        self.name = study_name(self.path)
        self._models: dict[str, Model] = {}
        self._simulations: dict[Model, Simulation] = {}
        self._quantities: dict[tuple[int, str], Quantities] = {}
        self._references: dict[tuple[int, tuple[str, ...]], Reference] = {}
        self._values = {k: v for k, v in self._document.values.items() if v is not None}
        self.simulates = "simulate" in self._values
        self._keep_spelling()
        with self._document.blamed():
            self._check_outline()
            self.defaulted = [key for key in _DEFAULTED if key not in self._values]
            self._chosen = self._choose()
            self.axes = read_axes(self._values)
            self._grid = list(grid(self._values, self.axes))
        if "replicates" in self.defaulted:
            self._values["replicates"] = self._quick_replicates()
        first = self.cell(0)
        self.title = first.settings.title or self.name
        self.description = first.settings.description or ""
        rows = len(self._grid) * first.replicates * len(first.lengths) * len(first.quantities.names)
        with self._document.blamed(), within("replicates"):
            if rows > limits.RESULT_ROWS:
                raise InputError(
                    "cells × lengths × quantities × replicates is over the limit of "
                    f"{limits.RESULT_ROWS:,} rows of results"
                )

    def _keep_spelling(self) -> None:
        """Where text is expected, 007 and true are text. YAML's own null still means none."""
        for key, text in self._document.typed.items():
            if key in _TEXT_KEYS and text not in ("", "~", "null"):
                self._values = replaced(self._values, key, Quoted(text))
            elif any("settings" in str(part).split(".") for part in key) and re.fullmatch(
                r"0\d+", text
            ):
                advice = "Put it in quotes to keep it as text"
                self._document.note(key, f"{text} was read as {int(text)}. {advice}")

    def _check_outline(self) -> None:
        """What must hold before the file can be cut into cells, which are checked in full."""
        keys = StudySettings.model_fields
        for key in self._values:
            if key not in keys:
                raise SettingError((key,), f"this key is not known. {suggestion(key, keys)}")
        for key in ("target", "samplers")[: 1 + ("samplers" in self._values)]:
            if not isinstance(found := self._values.get(key), dict | Held) or not found:
                cause = f"expected a mapping of keys to values, found {described(found or None)}"
                raise SettingError((key,), cause)

    def _choose(self) -> dict[str, defaults.Choice]:
        """Fill in any lengths and samplers that are left out, and give those samplers."""
        if {"samplers", "lengths"} <= self._values.keys():
            return {}
        models = [self._target(*target)[0] for target in self._targets()]
        self._values.setdefault("lengths", defaults.lengths_for(models))
        chosen = {} if "samplers" in self._values else defaults.samplers_for(models)
        self._values.setdefault("samplers", {name: own.settings for name, own in chosen.items()})
        return chosen

    def _targets(self) -> Iterator[tuple[Any, Any]]:
        """The values of `target` and `simulate` at each point of the sweep."""
        sweep = self._values.get("sweep")
        names = sweep if isinstance(sweep, dict) else {}
        own = {name: names[name] for name in names if name.partition(".")[0] in _MODELLED}
        values = self._values | {"sweep": own, "samplers": {"": {}}}
        axes = read_axes(values)
        for _, swept in grid(values, axes):
            point = with_swept(values, axes, swept)
            yield point["target"], point.get("simulate")

    def _quick_replicates(self) -> int:
        """Judged from each sampler's first and last cell."""
        samplers = [sampler for sampler, _ in self._grid]
        places = (
            range(samplers.index(s), samplers.index(s) + n) for s, n in Counter(samplers).items()
        )
        return defaults.replicates_for([self.cell(k) for own in places for k in {own[0], own[-1]}])

    @property
    def wants_posterior(self) -> bool:
        """Whether its target is of interest in itself, and not only as a test of samplers."""
        stated = self._chosen or self.cells[0].recipe.model.statement.likelihood
        return bool(stated) and not self.simulates

    @property
    def choices(self) -> str:
        """Sentences on what was left to the defaults."""
        cell, sentences = self.cells[0], []
        if self._chosen:
            burn_ins = {own.sampler: own.recipe.burn_in for own in reversed(self.cells)}
            samplers = (
                f"`{name}: {_in_line(own.settings)}` after a burn-in of {burn_ins[name]:,}"
                for name, own in self._chosen.items()
            )
            sentences.append(f"The study names no samplers, so it has {' and '.join(samplers)}.")
        sizes = {"lengths": cell.lengths, "replicates": cell.replicates}
        if left := [f"`{key}: {sizes[key]}`" for key in sizes if key in self.defaulted]:
            sentences.append(f"By default it has {' and '.join(left)}.")
        return " ".join(sentences)

    @cached_property
    def cells(self) -> list[Cell]:
        cells = [self.cell(index) for index in range(len(self._grid))]
        steps = sum(cell.steps * cell.replicates for cell in cells)
        with self._document.blamed(), within("lengths"):
            if steps > limits.STUDY_STEPS:
                raise InputError(
                    f"cells × replicates × the steps of each is {steps:.2g}, over the limit of "
                    f"{limits.STUDY_STEPS:.0e} steps in a study. Lower `lengths` or `replicates`"
                )
        for cell in cells:
            self.reference_of(cell)
        return cells

    def reference_of(self, cell: Cell) -> "Reference | None":
        """A job that only samples never reads it."""
        if not (files := tuple(cell.settings.reference or ())):
            return None
        from mcmc.study.reference import read_reference

        if (key := (id(cell.quantities), files)) not in self._references:
            place = ("sweep", "reference") if "reference" in cell.swept else ("reference",)
            with self._document.blamed(), within(*place):
                paths = [self.path.parent / name for name in files]
                self._references[key] = read_reference(paths, cell.recipe.model, cell.quantities)
        return self._references[key]

    @property
    def distinct_cells(self) -> list[Cell]:
        """Cells that would give the same numbers are simulated once."""
        return list({cell.key: cell for cell in self.cells}.values())

    @property
    def reduced(self) -> bool:
        """Whether the overrides cut it down."""
        cell = self.cells[0]
        written = cell.settings
        return cell.replicates < (written.replicates or 0) or cell.lengths[-1] < max(
            written.lengths
        )

    @property
    def notes(self) -> list[str]:
        """What was skipped, assumed or doubted in the data and in the file's own text."""
        models = dict.fromkeys(cell.recipe.model for cell in self.cells)
        for doubt in (doubt for model in models for doubt in model.doubts):
            self._document.note(("target", *doubt.key), doubt.cause)
        for note in (note for own in self._simulations.values() for note in own.design.notes):
            self._document.note(("simulate", "rows"), note)
        for key in sorted(set.intersection(*(cell.unread for cell in self.cells))):
            self._document.note(key, "nothing reads this column once it is drawn. Check its name")
        if self._references and len(models) > 1:
            cause = (
                f"it is used for all {len(models)} targets, which is right only if they share a law"
            )
            self._document.note(("reference",), cause)
        notes = [*self._document.notes, *(note for model in models for note in model.data.notes)]
        notes += [note for own in self._references.values() for note in own.notes]
        return list(dict.fromkeys(note.replace(f"{self.path.parent}/", "") for note in notes))

    @property
    def resolved(self) -> dict[str, Any]:
        """The file's values, with those that the configuration decides filled in."""
        cell = self.cells[0]
        decided = {"lengths": cell.lengths, "replicates": cell.replicates, "seed": cell.seed}
        given = {k: v for k, v in self._values.items() if k != "samplers" or not self._chosen}
        return given | {"title": Quoted(self.title)} | decided

    def cell(self, index: int) -> Cell:
        if index >= len(self._grid):
            raise InputError(f"{self.path} changed during the run. Run it again.")
        sampler, swept = self._grid[index]
        values = self._values | {"samplers": {sampler: self._values["samplers"][sampler]}}
        axes = [axis for axis in self.axes if axis.name in swept]
        values = with_swept(values, axes, swept)
        if sampler in self._chosen:
            values = {"burn_in": self._chosen[sampler].burn_in} | values
        name = cell_name(sampler, {key: label(value) for key, value in swept.items()})
        with self._document.blamed(f" This is in the cell {name}." if swept else ""):
            try:
                return self._cell(sampler, swept, values | {"sweep": {}})
            except SettingError as error:
                for axis in axes:
                    if error.key[: len(axis.key)] == axis.key:
                        key = ("sweep", axis.name, *error.key[len(axis.key) :])
                        raise SettingError(key, error.cause) from error.__cause__
                raise
            except SamplingError as error:  # the user's function, tried at the start
                raise SettingError(("target", "python"), str(error)) from error.__cause__

    def _cell(self, sampler_name: str, swept: dict[str, Any], values: dict[str, Any]) -> Cell:
        model, target, references = self._target(values["target"], values.get("simulate"))
        values, simulation = values | {"target": target}, self._simulations.get(model)
        with knowing(simulation.scope if simulation else model.scope()):
            settings = StudySettings(**values)
        if simulation and settings.reference:
            raise SettingError(("reference",), "it is for one data set, and `simulate` draws many")
        if simulation and settings.truth:
            cause = "each replicate has its own. Give true values under `simulate.values`"
            raise SettingError(("truth",), cause)
        sampler, key = settings.samplers[sampler_name], ("samplers", sampler_name)
        if isinstance(sampler, PythonSampler):
            sampler = self._python_sampler(sampler, key, model)
            references.append(sampler.function)
        burn_in = settings.burn_in if "burn_in" in settings.model_fields_set else sampler._burn_in()
        recipe = Recipe(model, sampler, settings.start, burn_in, settings.thin, key)
        with within("start"):
            model.layout.rows_of(settings.start)
        quantities, overrides = self._quantities_of(settings, model), self.overrides
        model.note_indices([*quantities.formulas.values(), *sampler._formulas()])
        lengths = sorted({min(n, overrides.max_length or n) for n in settings.lengths})
        if recipe.steps(lengths[-1]) > limits.STEPS:
            raise SettingError(("lengths",), f"a run is over the limit of {limits.STEPS:.0e} steps")
        replicates = settings.replicates or 1  # until the default is known
        seeds = (settings.seed, overrides.seed, default_seed())
        return Cell(
            sampler=sampler_name,
            swept=swept,
            settings=settings,
            recipe=recipe,
            quantities=quantities,
            truth=quantities.by_element("truth", settings.truth),
            tolerance=quantities.by_element("tolerance", settings.tolerance),
            lengths=lengths,
            replicates=min(replicates, overrides.max_replicates or replicates),
            seed=next(seed for seed in seeds if seed is not None),
            plugins=references,
            simulation=simulation,
        )

    def _target(self, values: Any, simulate: Any) -> tuple[Model, dict[str, Any], list[Any]]:
        """Its model, its keys as a file would have them, and the user's code in it."""
        if isinstance(values, Held):
            model = values.value._model
            return model, {}, list(filter(callable, [model.definition, model.slopes]))
        if not isinstance(values, dict):
            raise SettingError(("target",), "expected a mapping of keys to values")
        renamed = isinstance(values.get("log_density"), Held) and not values.get("python")
        if renamed:
            values = values | {"python": values["log_density"], "log_density": None}
        beside, key = self._document.beside, json.dumps([values, simulate])
        try:
            if key not in self._models:
                self._models[key] = self._model(values, simulate)
        except SettingError as error:
            if not renamed or error.key[1:] != ("python",):
                raise
            raise SettingError(("target", "log_density"), error.cause) from error.__cause__
        named = filter(None, map(values.get, ("python", "gradient")))
        return self._models[key], values, list(map(beside, named))

    def _model(self, target: dict[str, Any], simulate: Any) -> Model:
        with within("target"):
            arguments = arguments_of(self._target_settings(target), self._document.beside)
            if simulate is None:
                return Model(**arguments)
        with within("simulate"), knowing(arguments["constants"]):
            if not isinstance(simulate, dict):
                found = described(simulate)
                raise InputError(f"expected keys such as `rows`, or {{}} for none; found {found}")
            settings = SimulateSettings(**simulate)
        simulation = Simulation(settings, arguments)
        self._simulations[simulation.model] = simulation
        return simulation.model

    def _target_settings(self, values: dict[str, Any]) -> TargetSettings:
        target = TargetSettings(**values)
        if not isinstance(target.data, dict) or isinstance(self._document, MappingDocument):
            return target
        return target.model_copy(update={"data": WrittenColumns(target.data, self._document)})

    def _python_sampler(self, written: PythonSampler, key: Key, model: Model) -> PythonSampler:
        function = self._document.beside(str(written.function))
        sampler = _NamedSampler(function=function) if callable(function) else written
        sampler = sampler.model_copy(update={"function": function})
        numbers = own.numbers if (own := self._simulations.get(model)) else model.numbers
        with within(*key), knowing(numbers):
            keywords, doubts = read_keywords(written.settings, sampler._load())
        for name, doubt in doubts:
            self._document.note((*key, "settings", name), doubt)
        return sampler.model_copy(update={"settings": keywords})

    def _quantities_of(self, settings: StudySettings, model: Model) -> Quantities:
        """Cells share them where they can, and so share their exact values."""
        written = settings.quantities or {name: name for name in model.layout.variables}
        if (
            key := (id(model), json.dumps(written, sort_keys=True, default=dict))
        ) not in self._quantities:
            self._quantities[key] = Quantities(settings.quantities, model, self._document.beside)
        return self._quantities[key]


def _in_line(settings: dict[str, Any]) -> str:
    return yaml.safe_dump(settings, default_flow_style=True, sort_keys=False, width=10**6).strip()


def find_study(name: str) -> Path:
    """A study given by its path, with or without the suffix, or a bundled one by its name."""
    given = Path(name).expanduser()
    if given.is_file():
        return given
    if name in bundled_studies():
        return bundled_studies()[name]
    for suffix in (".yaml", ".yml"):
        if (path := Path(f"{given}{suffix}")).is_file():
            return path
    nearby = [str(path) for path in sorted(given.parent.glob("*.y*ml"))]
    hint = suggestion(name, [*nearby, *bundled_studies()])
    raise InputError(f"'{name}' is neither a file nor a bundled study. {hint}")
