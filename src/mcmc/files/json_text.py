"""JSON as programs write it, with the line of any value and a plain account of any fault."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mcmc.errors import InputError

Address = Sequence[str | int]  # the keys and positions that lead to a value

EXAMPLE = 'Write names and values, as in {"N": 2, "y": [1.5, 2], "group": ["a", "b"]}'

_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_STRUCTURE = re.compile(rf"({_STRING})(\s*:)?|[\[\]{{}}]")
_BARE_WORD = re.compile(rf"{_STRING}|(?<![\w.])([+-]?(?i:inf(?:inity)?|nan)|NA)(?![\w.])")
_SPACE = re.compile(r"[ \t\n]*")
_PUNCTUATION = re.compile(r"[ \t\n:,]*")
_REMARK = re.compile(r"(\W.*|_*comment_*|)", re.IGNORECASE)  # a key that stands in for a comment
_DEEPEST = 100
_MISTAKES = {  # by what stands where the parser stops
    r"//|/\*|#": "JSON has no comments. Delete this one",
    r"['“”‘’]": 'JSON puts text in straight double quotes, as in "y"',
    r"(True|False|None|TRUE|FALSE|NULL)\b": "JSON writes true, false and null in small letters",
    r"(?<=[\s,:\[])(\+|-?\.)\d|(?<=\d)[.\d]": (
        'JSON writes numbers like 0.5, -2 and 1e-3. Put a label such as "007" in quotes'
    ),
    r"\s*\Z": "the file ends too soon. Close every [ and {, or save the file again",
}


class _RepeatedKeyError(Exception):
    pass


def decode(path: str | Path, text: str) -> tuple[Any, str]:
    """What a file holds, and its text made into one JSON value, with its lines kept.

    NaN and infinities come as strings, however they were written. JSON lines come as a list.
    """
    try:
        try:
            return _values(text)
        except json.JSONDecodeError:
            text = _BARE_WORD.sub(_as_json, text)
            return _values(text)
    except json.JSONDecodeError as error:
        offset, cause = _mistake(error)
    except _RepeatedKeyError:
        offset, cause = _repeated_key(text)
    except RecursionError:
        offset = next((at for at, levels in _walk(text) if len(levels) > _DEEPEST), 0)
        cause = f"lists are nested more than {_DEEPEST} deep. Data may have up to two axes"
    except ValueError:  # Python's limit on the digits of an integer
        offset = max(re.finditer(r"\d+", text), key=lambda digits: len(digits[0])).start()
        cause = "this number has too many digits. Rescale it, or put it in quotes if it is a label"
    raise InputError(f"{path}, line {_line(text, offset)}{_key_at(text, offset)}: {cause}.")


def reread(text: str, parse_float: Callable[[str], Any]) -> Any:
    """From the text that `decode` gave."""
    return json.loads(text, parse_constant=str, parse_float=parse_float)


def line_of(text: str, address: Address) -> int:
    """The line of a value in the text that `decode` gave, or of the nearest one that holds it."""
    offset = _skip(_SPACE, text, 0)
    for step in address:
        inner = next((start for own, start in _members(text, offset) if own == step), None)
        if inner is None:
            break
        offset = inner
    return _line(text, offset)


def _values(text: str) -> tuple[Any, str]:
    decoder = json.JSONDecoder(object_pairs_hook=_mapping, parse_constant=str)
    values: list[Any] = []
    pieces, start = [], 0
    while not values or _skip(_SPACE, text, start) < len(text):
        value, end = decoder.raw_decode(text, _skip(_SPACE, text, start))
        if values and not (isinstance(value, dict) and isinstance(values[0], dict)):
            raise json.JSONDecodeError("Extra data", text, _skip(_SPACE, text, start))
        values.append(value)
        pieces.append(text[start:end])
        start = end
    return (values[0], text) if len(values) == 1 else (values, f"[{','.join(pieces)}]")


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        keys = [key for key, _ in pairs if not _REMARK.fullmatch(key)]
        if len(set(keys)) < len(keys):
            raise _RepeatedKeyError
    return mapping


def _as_json(match: re.Match[str]) -> str:
    return match[0] if not match[1] else "null" if match[1] == "NA" else f'"{match[1]}"'


def _mistake(error: json.JSONDecodeError) -> tuple[int, str]:
    text, offset = error.doc, error.pos
    if not text.strip():
        return 0, f"the file is empty. {EXAMPLE}"
    # Python stops at such a comma from 3.13, and at the bracket after it before that.
    comma = offset if text.startswith(",", offset) else len(text[:offset].rstrip()) - 1
    if re.compile(r",\s*[\]}]").match(text, comma):
        return comma, "JSON allows no comma before a closing bracket. Delete the comma"
    for pattern, cause in _MISTAKES.items():
        if re.compile(pattern).match(text, offset):
            return min(offset, len(text.rstrip())), cause
    found = text[offset : offset + 20].partition("\n")[0]
    reason = re.sub(r"( starting)? at$", "", error.msg).lower()
    return offset, f"this is not JSON at {found!r} ({reason}). {EXAMPLE}"


def _walk(text: str) -> Iterator[tuple[int, list[list[tuple[str, int]]]]]:
    """The offset of each bracket and key, with the keys so far in each bracket open there."""
    levels: list[list[tuple[str, int]]] = []
    for token in _STRUCTURE.finditer(text):
        if token[0] in "[{":
            levels.append([])
        elif token[0] in "]}":
            del levels[-1:]
        elif token[2] and levels:
            levels[-1].append((token[1], token.start()))
        yield token.start(), levels


def _key_at(text: str, offset: int) -> str:
    for _, levels in deque(_walk(text[:offset]), maxlen=1):
        for keys in filter(None, reversed(levels)):
            return f", key '{keys[-1][0][1:-1]}'"
    return ""


def _repeated_key(text: str) -> tuple[int, str]:
    """Just after the second use of a key in one mapping."""
    first_uses: dict[tuple[int, str], int] = {}  # by the start of the mapping, and the key
    for offset, levels in _walk(text):
        if levels and levels[-1] and levels[-1][-1][1] == offset:
            key = json.loads(levels[-1][-1][0])
            first = first_uses.setdefault((levels[-1][0][1], key), offset)
            if first != offset and not _REMARK.fullmatch(key):
                break
    cause = f"this key was given before, on line {_line(text, first)}. Keep one of the two"
    return text.index(":", offset + len(levels[-1][-1][0])) + 1, cause


def _skip(pattern: re.Pattern[str], text: str, offset: int) -> int:
    found = pattern.match(text, offset)
    return found.end() if found else offset


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _members(text: str, offset: int) -> Iterator[tuple[str | int, int]]:
    """The key or position of each value in the mapping or list at `offset`, and where it starts."""
    opening, decoder, position = text[offset], json.JSONDecoder(), 0
    offset = _skip(_SPACE, text, offset + 1)
    while opening in "[{" and text[offset] not in "]}":
        key: str | int = position
        if opening == "{":
            key, offset = decoder.raw_decode(text, offset)
            offset = _skip(_PUNCTUATION, text, offset)
        yield key, offset
        offset = _skip(_PUNCTUATION, text, decoder.raw_decode(text, offset)[1])
        position += 1
