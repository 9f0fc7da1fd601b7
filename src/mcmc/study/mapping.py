"""A study given as a Python mapping, copied into the plain values that a file would give.

What no file could hold, such as a function or a DataFrame, is kept aside. A name in angle brackets
stands in its place, as a file's name would, so sweeps and validation need know nothing of it.
"""

import numbers
import os
from collections.abc import Collection, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from mcmc import limits
from mcmc.errors import SettingError
from mcmc.files.columns import GivenColumns
from mcmc.files.json_data import JsonColumns
from mcmc.files.table import Table
from mcmc.files.table_columns import TableColumns
from mcmc.samplers import Sampler
from mcmc.settings import Settings
from mcmc.study.document import Document, Held, Key, Quoted, check_depth
from mcmc.targets.model import Model
from mcmc.targets.target import Target


class MappingDocument(Document):
    def __init__(self, study: Mapping[str, Any]) -> None:
        self.path = Path("the study")  # for messages; its parent is the working folder
        self.typed, self.notes, self._held = {}, [], dict[str, Held]()
        sweep = study.get("sweep")
        self._swept = list(map(str, sweep)) if isinstance(sweep, Mapping) else []
        self._simulates = study.get("simulate") is not None  # so its target is made afresh
        with self.blamed():
            self.values = self._plain(study, ())

    def place(self, key: Key) -> str:
        return ""

    def beside(self, name: str) -> Any:
        return self._held[name].value if name in self._held else super().beside(name)

    def _plain(self, value: Any, key: Key) -> Any:
        check_depth(len(key), key[:1])
        setting = _setting(key)
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            value = float(value) if value.dtype.kind == "f" else value.item()
        if value is None or isinstance(value, bool | int | float):
            return value
        if isinstance(value, str):
            return Quoted(value)
        if self._is_kept(value, setting):
            return self._hold(value)
        if isinstance(value, os.PathLike):
            return Quoted(os.fsdecode(value))
        if isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64):
            return float(value)
        if (named := _as_mapping(value, key)) is not None:
            return {str(name): self._plain(item, (*key, str(name))) for name, item in named.items()}
        if isinstance(value, Collection) and not isinstance(value, bytes):
            if len(value) > limits.STUDY_FILE_VALUES and setting[:2] != ("target", "data"):
                limit = limits.STUDY_FILE_VALUES
                raise SettingError(key, f"this is over the limit of {limit:,} values")
            if isinstance(value, set | frozenset):
                raise SettingError(key, "a set has no order; give a list")
            return [self._plain(item, (*key, k)) for k, item in enumerate(value)]
        raise SettingError(key, _refusal(value))

    def _is_kept(self, value: object, setting: Key) -> bool:
        """Whether it is handed on as it is."""
        swept_inside = any(
            name.startswith(".".join(map(str, setting)) + ".") for name in self._swept
        )
        match setting:
            case ("target",):
                return isinstance(value, Target) and not (swept_inside or self._simulates)
            case ("target", "data"):
                return hasattr(value, "keys") and not swept_inside
            case ("target", "python" | "log_density" | "gradient") | ("quantities", _, *_):
                return callable(value)
            case ("samplers", *_, "function") if "settings" not in setting[2:]:
                return callable(value)
            case ("samplers", _, *inner) if "settings" in inner[:-1]:
                return type(value) not in (list, dict) and not swept_inside
        return False

    def _hold(self, value: object) -> Held:
        for held in self._held.values():
            if held.value is value:
                return held
        name = str(getattr(value, "__name__", type(value).__name__)).strip("<>")
        texts = (f"<{name}>" if k == 1 else f"<{name} {k}>" for k in count(1))
        held = Held(next(text for text in texts if text not in self._held))
        held.value, self._held[held] = value, held
        return held


def _setting(key: Key) -> Key:
    """The key that a value is for: that of a swept value is the dotted one."""
    if key[:1] == ("sweep",) and len(key) > 2:
        return (*str(key[1]).split("."), *key[3:])
    return key


def _as_mapping(value: Any, key: Key) -> Mapping[Any, Any] | None:
    if isinstance(value, Mapping):
        return value
    if isinstance(value, Settings):
        fields = type(value).model_fields
        given = {fields[k].alias or k: item for k, item in value if k in value.model_fields_set}
        return {"method": value._method, **given} if isinstance(value, Sampler) else given
    if isinstance(value, Target):
        return _keys_of(value._model)
    is_axis = key[:1] == ("sweep",) and len(key) == 2
    if hasattr(value, "keys") and not is_axis:  # a DataFrame, or a Series with names
        named = all(isinstance(name, str) for name in value.keys())  # noqa: SIM118
        return dict(value.items()) if named else None
    return None


def _keys_of(model: Model) -> dict[str, Any]:
    """Those that make it again, so that its sizes and bounds follow a swept constant."""
    if model.name:
        return {"model": model.name, "constants": model.constants}
    match model.data._source:
        case TableColumns(table=Table(path=path)) | JsonColumns(path=path):
            data: Any = path
        case GivenColumns(values=values):
            data = values
    given = {"constants": model.constants, "data": data, "normalized": model.normalized}
    given |= {"gradient": model.slopes} if model.slopes else {}
    return model.statement.plain() | {model.key: model.definition} | given


def _refusal(value: object) -> str:
    if isinstance(value, type) and issubclass(value, Sampler):
        return f"this is the class; make a sampler of it, as in {value.__name__}()"
    if callable(value):
        return (
            "a function can stand only for the target's `python` or `log_density`, a quantity, or "
            "the `function` of a sampler with `method: python`"
        )
    return f"expected a number, text, a list or a mapping, found a {type(value).__name__}"
