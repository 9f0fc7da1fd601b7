"""What study files and Python arguments have in common: their value types and their messages."""

import ast
import datetime
import inspect
import math
import numbers
import operator
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any, Never, cast

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
)

from mcmc.distributions.language import number
from mcmc.errors import InputError, SettingError, suggestion
from mcmc.formulas.build import Scope
from mcmc.formulas.graph import fixed
from mcmc.formulas.syntax import canonical, check_name, plain, shown
from mcmc.reals import real_array

_CONSTANTS: ContextVar[Scope | None] = ContextVar("constants", default=None)


@contextmanager
def knowing(names: Mapping[str, float] | Scope) -> Iterator[None]:
    """Let the numbers validated in the block be formulas in these constants, or in this scope."""
    if isinstance(names, dict):
        names = {name: fixed(value) for name, value in names.items()}
    token = _CONSTANTS.set(cast(Scope, names))
    try:
        yield
    finally:
        _CONSTANTS.reset(token)


def described(value: object) -> str:
    if value is None:
        return "nothing"
    if np.ma.is_masked(value):
        return "a missing (masked) value"
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    return shown(value) if isinstance(value, str) else str(value)[:60]


def to_number(value: object) -> float:
    if isinstance(value, str):
        return number(value, _CONSTANTS.get() or {})
    if isinstance(value, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        real_array(value, described(value))  # which says how to choose a unit
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise InputError(f"expected a number, found {described(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError("the number is beyond the limit of 1.8e308") from None


def to_finite(value: object) -> float:
    if not math.isfinite(result := to_number(value)):
        raise InputError(f"expected a finite number, found {described(value)}")
    return result + 0.0  # -0.0 and 0.0 are one setting


def to_whole(value: object) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64):
        return int(value)
    if not (result := to_finite(value)).is_integer():
        raise InputError(f"expected a whole number, found {described(value)}")
    if isinstance(value, str) and abs(result) >= 2**53:  # where a float drops digits
        text = " ".join(value.split()).replace("^", "**").replace("−", "-")
        with suppress(SyntaxError, ValueError, ZeroDivisionError):
            return int(_exactly(ast.parse(text, mode="eval").body, text))
    return int(result)


_EXACT = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}


def _exactly(tree: ast.expr, text: str) -> Fraction:
    """The value of sums, products and powers of written numbers, or else a ValueError."""
    match tree:
        case ast.Constant(int() as value):
            return Fraction(value)
        case ast.Constant(float() as value) if value:
            return Fraction(str(ast.get_source_segment(text, tree)))
        case ast.UnaryOp(ast.UAdd(), operand):
            return _exactly(operand, text)
        case ast.BinOp(left, sign, right) if type(sign) in _EXACT:
            return Fraction(_EXACT[type(sign)](_exactly(left, text), _exactly(right, text)))
        case ast.BinOp(ast.Constant(int() as base), ast.Pow(), ast.Constant(int() as power)):
            if power <= 1024:
                return Fraction(base**power)
    raise ValueError(text)


def to_formula(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise InputError(f"expected a formula, found {described(value)}")
    return canonical(value if isinstance(value, str) else str(plain(to_number(value))))


def to_array_formula(value: object) -> str:
    """A formula, in which a list stands for a vector."""
    if isinstance(value, list | tuple | np.ndarray):
        items = value.tolist() if isinstance(value, np.ndarray) else value
        if isinstance(items, list | tuple):
            return canonical(f"[{', '.join(map(to_array_formula, items))}]")
        value = items
    if not isinstance(value, str) and not isinstance(value, bool | Mapping):
        to_number(value)  # for its message
    return to_formula(value)


def to_list(value: object) -> list[Any]:
    """A lone value stands for a list of one."""
    if isinstance(value, list | tuple | range | np.ndarray):
        return list(value)
    return [value]


def to_setting(value: Any) -> Any:
    """A value of no fixed type: a number if it reads as one, else itself."""
    if isinstance(value, list):
        return [to_setting(item) for item in value]
    if isinstance(value, dict):
        return {key: to_setting(item) for key, item in value.items()}
    try:
        return plain(to_number(value))
    except InputError:
        return value


_NUMERIC = WithJsonSchema({"type": ["number", "string"]})
Number = Annotated[float, BeforeValidator(to_finite), _NUMERIC]
Positive = Annotated[float, Field(gt=0), BeforeValidator(to_finite), _NUMERIC]
Count = Annotated[int, Field(ge=1), BeforeValidator(to_whole), _NUMERIC]
Whole = Annotated[int, Field(ge=0), BeforeValidator(to_whole), _NUMERIC]
Formula = Annotated[str, BeforeValidator(to_formula), _NUMERIC]
ArrayFormula = Annotated[
    str, BeforeValidator(to_array_formula), WithJsonSchema({"type": ["number", "string", "array"]})
]
Name = Annotated[str, AfterValidator(check_name)]


def _describe_keys(schema: dict[str, Any], settings: type[BaseModel]) -> None:
    """The string under a field is its description. Pydantic would read these at every import."""
    for own in settings.__mro__[: settings.__mro__.index(Settings)]:
        (definition,) = ast.parse(inspect.getsource(own)).body
        for pair in pairwise(ast.iter_child_nodes(definition)):
            match pair:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    schema["properties"][settings.model_fields[key].alias or key].setdefault(
                        "description", text
                    )


class Settings(BaseModel):
    """A frozen set of named settings. A wrong one raises an `InputError` that names its key."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, json_schema_extra=_describe_keys
    )

    def __init__(self, /, *unnamed: Never, **settings: Any) -> None:
        if unnamed:
            keys = ", ".join(type(self).model_fields)
            raise InputError(f"{type(self).__name__} takes its settings by name: {keys}.")
        with explained([field.alias or key for key, field in type(self).model_fields.items()]):
            super().__init__(**settings)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A setting that an older pickle lacks takes its default."""
        fields = type(self).model_fields.items()
        usual = {key: field.get_default(call_default_factory=True) for key, field in fields}
        super().__setstate__(state | {"__dict__": usual | state["__dict__"]})


@contextmanager
def explained(keys: list[str] | None = None) -> Iterator[None]:
    """Put the first of pydantic's complaints in plain words; `keys` are those that are valid."""
    try:
        yield
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one, and is the better thing to report.
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
        key = tuple(part for part in error["loc"] if part != "[key]")
        inner = error.get("ctx", {}).get("error")
        if isinstance(inner, SettingError):
            raise SettingError((*key, *inner.key), inner.cause) from inner.__cause__
        kind, found = error["type"], described(error["input"])
        if inner is not None:
            cause = str(inner)
        elif kind == "extra_forbidden":
            cause = f"this key is not known. {suggestion(str(key[-1]), keys or [])}"
        elif kind == "missing":
            cause = "this key is required"
        elif kind in ("dict_type", "model_type"):
            cause = f"expected a mapping of keys to values, found {found}"
        elif kind == "too_short":
            cause = f"needs at least {error['ctx']['min_length']} item(s)"
        elif kind == "too_long":
            cause = f"is over the limit of {error['ctx']['max_length']} items"
        else:
            cause = f"{error['msg'].removeprefix('Input ')}; found {found}"
        raise SettingError(key, cause) from None
