"""The league as ordinary studies: which sampler meets which target, and in which study.

The built-in samplers share studies. Each of the user's has studies to itself, so that adding it
makes nothing else stale, and its failure takes nothing else with it.
"""

import os
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mcmc.digests import digest
from mcmc.errors import InputError, McmcWarning, SettingError, suggestion, within
from mcmc.files.atomic import write
from mcmc.formatting import listed
from mcmc.locations import CONFIG
from mcmc.settings import described
from mcmc.study.document import Document, Quoted
from mcmc.study.needs import require_memory
from mcmc.study.specification import StudySettings
from mcmc.study.study import Study

Values = dict[str, Any]  # as in a study file

_FOLDER = CONFIG / "league"
_SCHEDULE = ("burn_in", "thin", "lengths")
_EXAMPLE = "samplers: {mine: {method: python, function: mine.py:walk}}"


@dataclass(frozen=True)
class Entry:
    """One sampler on one target."""

    target: str
    sampler: str
    study: str  # empty, if it was refused
    refusal: str = ""


@dataclass(frozen=True)
class _Group:
    """Samplers that share a study of each target."""

    suffix: str  # of that study's name
    title: str
    schedules: dict[str, Values]  # by target
    samplers: Values
    fallbacks: Values = field(default_factory=dict)  # for a target that refuses a sampler


@dataclass(frozen=True)
class League:
    folder: Path  # of its study files, and of their results
    targets: dict[str, Values]
    own: list[str]  # the names of the user's samplers
    entries: list[Entry] = field(default_factory=list)
    studies: dict[str, Values] = field(default_factory=dict)

    def file_of(self, study: str) -> Path:
        return self.folder / f"{study}.yaml"

    def write_studies(self) -> None:
        for name, values in self.studies.items():
            values = values | {"samplers": _moved(values["samplers"], self.folder)}
            text = yaml.safe_dump(values, sort_keys=False, allow_unicode=True)
            write(self.file_of(name), f"# `mcmc league` writes this file anew each time.\n{text}")


class _Draft(Document):
    """A study that has no file yet. Its errors keep their keys, for another file to be blamed."""

    def __init__(self, values: Values) -> None:
        self.path, self.values = Path("league"), values
        self._lines, self.typed, self.notes = {}, {}, []

    @contextmanager
    def blamed(self, context: str = "") -> Iterator[None]:
        yield


def bundled_targets() -> dict[str, Path]:
    names = Document(_FOLDER / "league.yaml").values["targets"]
    return {str(name): _FOLDER / "targets" / f"{name}.yaml" for name in names}


def draw_up(folder: Path, samplers: Path | None = None, only: Collection[str] = ()) -> League:
    """Check every entry, and write nothing. `only` may name some of the targets."""
    settings = Document(_FOLDER / "league.yaml").values
    targets = {
        name: Document(path).values | {"replicates": settings["replicates"]}
        for name, path in bundled_targets().items()
    }
    for name in only:
        if name not in targets:
            raise InputError(f"'{name}' is not a target of the league. {suggestion(name, targets)}")

    def schedules(group: Values) -> dict[str, Values]:
        return {name: _schedule(group) | group.get("except", {}).get(name, {}) for name in targets}

    built_in = [
        _Group(f"-{name}", own["title"], schedules(own), own["samplers"], own.get("fallbacks", {}))
        for name, own in settings["groups"].items()
    ]
    own = _read(samplers, built_in, schedules(settings["others"]), targets) if samplers else []

    chosen = {name: target for name, target in targets.items() if not only or name in only}
    league = League(folder, chosen, [name for group in own for name in group.samplers])
    for name, target in chosen.items():
        for group in [*own, *built_in]:
            study, (values, refusals) = name + group.suffix, _study_of(name, target, group)
            if values["samplers"]:
                league.studies[study] = values
            league.entries.extend(
                Entry(name, sampler, "", refusals[sampler].cause)
                if sampler in refusals
                else Entry(name, sampler, study)
                for sampler in group.samplers
            )
    return league


def _schedule(values: Values) -> Values:
    return {key: values[key] for key in _SCHEDULE if values.get(key) is not None}


def _study_of(name: str, target: Values, group: _Group) -> tuple[Values, dict[str, SettingError]]:
    """The study of those samplers that apply, and why each of the others does not."""
    samplers, fallbacks, refusals = dict(group.samplers), dict(group.fallbacks), {}
    title = Quoted(f"{target['title']}: {group.title}")
    values = target | group.schedules[name] | {"title": title, "samplers": samplers}
    while samplers:
        try:
            study = Study(_Draft(values))
            for cell in study.cells:
                with within("samplers", cell.sampler):
                    require_memory(study, [cell], later=True)
            break
        except SettingError as error:
            if error.key[0] != "samplers":
                raise
            if (refused := str(error.key[1])) in fallbacks:
                samplers[refused] = fallbacks.pop(refused)
            else:
                del samplers[refused]
                refusals[refused] = error
    return values, refusals


def _read(
    path: Path, built_in: list[_Group], others: dict[str, Values], targets: dict[str, Values]
) -> list[_Group]:
    """A group for each sampler in the user's file. One that no target accepts is a mistake."""
    document, groups = Document(path), []
    by_method = {
        sampler["method"]: group.schedules
        for group in built_in
        for sampler in group.samplers.values()
    }
    with document.blamed():
        samplers, schedule = _outline(document)
        for name, sampler in samplers.items():
            if any(name in group.samplers for group in built_in):
                cause = f"a built-in sampler has this name. Choose another, such as my_{name}"
                raise SettingError(("samplers", name), cause)
            method = str(sampler.get("method")) if isinstance(sampler, dict) else ""
            own = {
                target: usual | schedule for target, usual in by_method.get(method, others).items()
            }
            group = _Group(f"+{_safe(name)}", name, own, {name: _placed(sampler, path.parent)})
            _require_a_target(group, targets)
            groups.append(group)
    for note in document.notes:
        warnings.warn(note, McmcWarning, stacklevel=1)
    return groups


def _outline(document: Document) -> tuple[Values, Values]:
    """The file's samplers and their schedule. That of a whole study suits only its own target."""
    values, keys = document.values, StudySettings.model_fields
    samplers = values.get("samplers")
    if not samplers or not isinstance(samplers, dict):
        found = described(samplers) if samplers else "none"
        cause = f"expected a name and settings for each, such as `{_EXAMPLE}`; found {found}"
        raise SettingError(("samplers",), cause)
    for key in values:
        if key not in keys:
            hint = suggestion(key, ["samplers", *_SCHEDULE])
            raise SettingError((key,), f"this key is not known. {hint}")
    schedule = {} if "target" in values else _schedule(values)
    if unused := [f"`{key}`" for key in values if key not in ("samplers", *schedule)]:
        document.note((), f"the league leaves out its {listed(unused)}")
    return samplers, schedule


def _require_a_target(group: _Group, targets: dict[str, Values]) -> None:
    refusals: list[SettingError] = []
    for name, target in targets.items():
        if not (found := _study_of(name, target, group)[1]):
            return
        refusals += found.values()
    raise refusals[0]


def _safe(name: str) -> str:
    """For a file's name. No two samplers get the same, even on a disk that ignores case."""
    plain = re.sub(r"[^a-z0-9_-]", "_", name.lower())[:40]
    return name if plain == name else f"{plain}.{digest(name)[:8]}"


def _placed(sampler: Any, folder: Path) -> Any:
    """With the whole path of its `function`, which is named from `folder`."""
    if not isinstance(sampler, dict) or not isinstance(sampler.get("function"), str):
        return sampler
    return sampler | {"function": str(folder.resolve() / sampler["function"])}


def _moved(samplers: Values, folder: Path) -> Values:
    """With each `function` named from `folder`, since a report is shared and holds no home path."""
    return {
        name: own | {"function": Quoted(os.path.relpath(own["function"], folder.resolve()))}
        if "function" in own
        else own
        for name, own in samplers.items()
    }
