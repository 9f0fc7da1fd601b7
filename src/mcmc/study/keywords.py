"""The `settings` of a sampler in Python, whose types only the way they are written can tell."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from mcmc.errors import InputError
from mcmc.settings import to_setting, to_whole
from mcmc.study.document import Bare, Held

_SWITCHES = {"yes": True, "on": True, "no": False, "off": False}
_DECIMAL = re.compile(r"[-+]?[\d_]*\.[\d_]*")


def looks_like_text(formula: str) -> bool:
    """Whether it is more likely a range or a date."""
    return bool(re.fullmatch(r"\d+(-\d+)+|\d+/\d+/\d+", formula))


def keyword_value(value: Any) -> Any:
    """Quoted text stays text, 1.0 is a float, and any other number or formula is worked out."""
    if isinstance(value, list):
        return [keyword_value(item) for item in value]
    if isinstance(value, dict):
        return {key: keyword_value(item) for key, item in value.items()}
    if not isinstance(value, Bare) or isinstance(number := to_setting(value), str):
        return value
    if _DECIMAL.fullmatch(value):
        return float(number)
    if value.replace("_", "").isdecimal():
        with suppress(InputError):
            return to_whole(value)  # with all its digits
    return number


def read_keywords(
    written: Mapping[str, Any], function: Callable[..., Any]
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """The keyword arguments for `function`, and a warning for each whose reading is a guess."""
    parameters = inspect.signature(function).parameters
    keywords, doubts = {}, []
    for name, value in written.items():
        kind = _kind(parameters.get(name))
        keywords[name] = _as_python(keyword_value(value), switches=kind is not str)
        for text in _bare_texts(value):
            read = _as_python(keyword_value(text), switches=True)
            if isinstance(read, bool) and kind is None:
                advice = f"Write {str(read).lower()}, or put it in quotes to keep it as text"
                doubts.append((name, f"{text} was read as {read}. {advice}"))
            elif looks_like_text(text) and not isinstance(read, str):
                advice = "Put it in quotes to keep it as text"
                doubts.append((name, f"{text} was worked out as {read:g}. {advice}"))
    return keywords, doubts


def _kind(parameter: inspect.Parameter | None) -> type | None:
    """`bool` or `str`, if the parameter's annotation or default says so."""
    if parameter is None:
        return None
    for kind in (bool, str):
        if parameter.annotation in (kind, kind.__name__) or isinstance(parameter.default, kind):
            return kind
    return None


def _as_python(value: Any, *, switches: bool) -> Any:
    if isinstance(value, list):
        return [_as_python(item, switches=switches) for item in value]
    if isinstance(value, dict):
        return {key: _as_python(item, switches=switches) for key, item in value.items()}
    if isinstance(value, Held):
        return value.value
    if switches and isinstance(value, Bare) and value.lower() in _SWITCHES:
        return _SWITCHES[value.lower()]
    return str(value) if isinstance(value, str) else value


def _bare_texts(value: Any) -> Iterator[Bare]:
    if isinstance(value, Bare):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _bare_texts(item)
