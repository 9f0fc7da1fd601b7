"""What the random walk and the slice sampler share: chosen variables, each with a length scale."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from mcmc.arrays import Floats
from mcmc.errors import InputError, SettingError, within
from mcmc.samplers.base import ChainSampler
from mcmc.settings import Name, Positive, explained
from mcmc.targets.model import Model
from mcmc.targets.variables import Layout

_Lengths = float | list[float] | dict[str, float]
_ONE, _LIST, _MAPPING = map(TypeAdapter[Any], (Positive, list[Positive], dict[Name, Positive]))


def _to_lengths(given: object) -> Any:
    listed = isinstance(given, list | tuple | np.ndarray)
    with explained():
        return (_MAPPING if isinstance(given, dict) else _LIST if listed else _ONE).validate_python(
            given
        )


Lengths = Annotated[
    _Lengths,
    PlainValidator(
        _to_lengths, json_schema_input_type=Positive | list[Positive] | dict[str, Positive]
    ),
]


def by_row(lengths: _Lengths, names: list[str] | None, layout: Layout) -> Floats:
    """A length for each row of the variables `names`, in ascending order of row."""
    names = names or list(layout.variables)
    rows = [row for name in names for row in layout.rows[name]]
    if isinstance(lengths, list) and len(lengths) == len(rows):
        return np.array(lengths)[np.argsort(rows)]
    if isinstance(lengths, list):
        if len(lengths) != len(names):
            raise InputError(f"found {len(lengths)} numbers for the variables {', '.join(names)}")
        lengths = dict(zip(names, lengths, strict=True))
    if not isinstance(lengths, dict):
        return np.full(len(rows), lengths)
    layout.rows_of(lengths)
    if unmatched := sorted(set(lengths) ^ set(names)):
        raise SettingError((unmatched[0],), f"give one number for each of {', '.join(names)}")
    return np.array([lengths[name] for name in sorted(names) for _ in layout.rows[name]])


class Local(ChainSampler):
    variables: Annotated[list[Name], Field(min_length=1)] | None = None
    """Update only these, as part of a cycle or a mixture. Default: all."""

    def _check(self, model: Model) -> None:
        with within("variables"):
            model.layout.rows_of(self.variables)
            if self.variables and len(set(self.variables)) < len(self.variables):
                raise InputError("a variable is listed twice")

    def _updates(self, model: Model) -> set[int]:
        return set(model.layout.rows_of(self.variables))
