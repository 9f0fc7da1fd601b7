"""Sweeps: which cells a study has, and the settings of each."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from mcmc import limits
from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.syntax import canonical
from mcmc.samplers.base import METHODS
from mcmc.settings import described, to_setting
from mcmc.study.document import Bare, Held, Key, is_in_data
from mcmc.study.keywords import keyword_value, looks_like_text

_CHAINS_ONLY = ("burn_in", "thin", "start")
_SWEEPABLE = ("target", "simulate", "samplers", "quantities", "truth", "reference", *_CHAINS_ONLY)


@dataclass(frozen=True)
class Axis:
    name: str  # the dotted key
    key: Key
    values: list[Any]

    def applies_to(self, sampler: str, settings: Any) -> bool:
        if self.key[0] == "samplers":
            return self.key[1] == sampler
        method = METHODS.get(str(settings.get("method"))) if isinstance(settings, dict) else None
        return not (self.key[0] in _CHAINS_ONLY and method and method._independent)


def label(value: Any) -> float | str:
    """A swept value as a table shows it."""
    if isinstance(value, str):
        return value[1:-1] if isinstance(value, Held) else str(value)
    if type(value) in (int, float):
        return value  # type: ignore[no-any-return]
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


def _meaning(value: Any) -> str:
    """Equal for two spellings of one value."""
    if isinstance(value, float):
        value = to_setting(value)
    try:
        return canonical(value) if isinstance(value, str) else str(label(value))
    except InputError:
        return str(value)


def _parsed(value: Any, key: Key) -> Any:
    """With its numbers worked out. The settings of a sampler in Python keep their types."""
    if _is_keyword(key):
        guessed = isinstance(value, Bare) and looks_like_text(value)
        return value if guessed else keyword_value(value)
    if is_in_data(key) and isinstance(value, list):  # which may hold labels
        return value
    if isinstance(value, dict):
        return {name: _parsed(item, (*key, name)) for name, item in value.items()}
    return to_setting(value)


def _is_keyword(key: Key) -> bool:
    return key[0] == "samplers" and key[2:3] == ("settings",)


def read_axes(settings: Mapping[str, Any]) -> list[Axis]:
    """In alphabetical order, so that the order of keys changes nothing."""
    given, axes = settings.get("sweep") or {}, list[Axis]()
    if not isinstance(given, dict):
        raise SettingError(("sweep",), f"expected dotted key: values, found {described(given)}")
    for name, values in sorted(given.items()):
        with within("sweep", name):
            if not isinstance(values, list) or not values:
                raise InputError(
                    f"expected a list of values, found {described(values or None)}. Write the "
                    "key with dots, as in samplers.walk.scale: [1, 2]"
                )
            key, distinct = _resolve(name, settings), dict[str, Any]()
            for value in (_parsed(value, key) for value in values):
                is_text = _is_keyword(key) and isinstance(value, str)
                distinct.setdefault(repr(value) if is_text else _meaning(value), value)
            axis = Axis(name, key, list(distinct.values()))
            for other in axes:
                if axis.key[: len(other.key)] == other.key:
                    raise InputError(f"this lies inside '{other.name}', which is also swept")
            axes.append(axis)
    return axes


def _resolve(name: str, settings: Mapping[str, Any]) -> Key:
    """The path that a dotted key names. All but its last part must already be in the file."""
    parts = name.split(".")
    if parts[0] not in _SWEEPABLE:
        raise InputError(
            f"'{parts[0]}' cannot be swept. Give the whole path, as in samplers.walk.scale or "
            f"target.constants.K, starting with one of: {', '.join(_SWEEPABLE)}"
        )
    key: list[str | int] = []
    here: Any = {"start": {}, "truth": {}, **settings}
    while parts:
        if isinstance(here, list):
            if not parts[0].isdecimal() or int(parts[0]) >= len(here):
                raise InputError(f"'{parts[0]}' is not a position from 0 to {len(here) - 1}")
            key.append(int(parts.pop(0)))
        elif isinstance(here, dict):
            # The longest match first, since a sampler's name may itself hold a dot.
            ends = (end for end in range(len(parts), 0, -1) if ".".join(parts[:end]) in here)
            end = next(ends, 0)
            if not end and (len(parts) > 1 or key in (["target", "constants"], ["samplers"])):
                place = ".".join(map(str, key)) or "the study"
                raise InputError(f"{place} has no '{parts[0]}'. {suggestion(parts[0], here)}")
            key.append(".".join(parts[: end or 1]))
            del parts[: end or 1]
        else:
            raise InputError(f"'{'.'.join(map(str, key))}' has no settings inside it")
        here = here.get(key[-1]) if isinstance(here, dict) else here[key[-1]]
    if key == ["samplers"]:
        raise InputError("name one sampler's setting, as in samplers.walk.scale")
    if key == ["simulate"]:
        raise InputError("name one of its settings, as in simulate.rows or simulate.values.effect")
    return tuple(key)


def grid(settings: Mapping[str, Any], axes: list[Axis]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each cell's sampler and its swept values."""
    crossed = {
        name: [axis for axis in axes if axis.applies_to(name, sampler)]
        for name, sampler in sorted(settings["samplers"].items())
    }
    count = sum(math.prod(len(axis.values) for axis in own) for own in crossed.values())
    if count > limits.CELLS:
        raise SettingError(("sweep",), f"{count:,} cells is over the limit of {limits.CELLS:,}")
    for name, own in crossed.items():
        for values in product(*(axis.values for axis in own)):
            yield name, {axis.name: value for axis, value in zip(own, values, strict=True)}


def with_swept(settings: Any, axes: list[Axis], swept: Mapping[str, Any]) -> Any:
    """A copy at one point of the sweep."""
    for axis in axes:
        settings = replaced(settings, axis.key, swept[axis.name])
    return settings


def replaced(settings: Any, key: Key, value: Any) -> Any:
    """A copy with `value` at `key`, sharing all that is not on the way there."""
    if not key:
        return value
    copy = settings.copy() if settings is not None else {}
    inner = copy.get(key[0]) if isinstance(copy, dict) else copy[key[0]]
    copy[key[0]] = replaced(inner, key[1:], value)
    return copy
