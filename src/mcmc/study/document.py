"""A YAML file as plain values, remembering the line of every key.

PyYAML composes the nodes; turning them into values is done here, since YAML 1.1's guesses do
harm in a study. Keys are always text, `no` and `on` are names, `010` is ten, a repeated key is
refused, and `{x: normal(0, 1)}` is not cut in two at the comma.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from mcmc import limits
from mcmc.errors import InputError, SettingError
from mcmc.files.text import read_text

Key = tuple[str | int, ...]

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_WORDS |= {".inf": float("inf"), "+.inf": float("inf"), "-.inf": -float("inf")}  # type: ignore[dict-item]
_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_STANDARD_TAG = re.compile(r"tag:yaml\.org,2002:[a-z]+")


class Quoted(str):
    """Text that was in quotes or in a block."""


class Bare(str):
    """Text that was not, and so may stand for a number."""


class Held(str):
    """A name in angle brackets, which stands for a Python object in a study that has no file."""

    value: Any


def _represent(dumper: yaml.SafeDumper, text: Quoted | Bare) -> yaml.ScalarNode:
    """As it was written, so that a saved study is read the same way again."""
    if isinstance(text, Quoted):
        return dumper.represent_scalar("tag:yaml.org,2002:str", str(text), style='"')
    tag = dumper.resolve(yaml.ScalarNode, text, (True, False))  # type: ignore[no-untyped-call]
    return dumper.represent_scalar(tag, str(text))


yaml.SafeDumper.add_representer(Quoted, _represent)
yaml.SafeDumper.add_representer(Bare, _represent)


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Key, int] = {}
        self.typed: dict[Key, str] = {}  # the spelling of each whole number, true, false and null
        self.notes: list[str] = []
        if path.is_file() and path.stat().st_size > limits.STUDY_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {limits.STUDY_FILE_BYTES:,} bytes.")
        text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
        self._budget = limits.STUDY_FILE_VALUES + len(text)  # for what aliases add
        with self.blamed():
            root = self._compose(text)
            if not isinstance(root, yaml.MappingNode):
                raise SettingError(
                    (), "expected keys and values, such as 'target:' and 'samplers:'"
                )
            self.values: dict[str, Any] = self._value(root, ())

    @contextmanager
    def blamed(self, context: str = "") -> Iterator[None]:
        """Give any error about a key this file's name and the key's line."""
        try:
            yield
        except SettingError as error:
            stop = "" if str(error).endswith((".", "?")) or "\n" in str(error) else "."
            raise InputError(f"{self._placed(error)}{stop}{context}") from error.__cause__

    def place(self, key: Key) -> str:
        known = (key[:end] for end in range(len(key), 0, -1))
        line = next((self._lines[each] for each in known if each in self._lines), None)
        return f"{self.path}, line {line}" if line else str(self.path)

    def note(self, key: Key, message: str) -> None:
        self.notes.append(f"{self._placed(SettingError(key, message))}.")

    def beside(self, name: str) -> Any:
        """What the study means by the name of a file, or of a function in one."""
        return str(self.path.parent / name)

    def _placed(self, error: SettingError) -> str:
        return ": ".join(filter(None, [self.place(error.key), str(error)]))

    def _compose(self, text: str) -> yaml.Node | None:
        try:
            depth = 0
            for event in yaml.parse(text, _LOADER):  # before composing, which recurses
                depth += isinstance(event, yaml.CollectionStartEvent)
                depth -= isinstance(event, yaml.CollectionEndEvent)
                check_depth(depth, ())
            root: yaml.Node | None = yaml.compose(text, _LOADER)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line if error.problem_mark else 0
            tabs = "\t" in "".join(text.split("\n")[line : line + 1])
            hint = (
                "Indent with spaces, not tabs."
                if tabs
                else "Check the indentation, and put quotes round text that holds : [ ] { } or *."
            )
            cause = ", ".join(filter(None, (error.context, error.problem)))
            raise InputError(
                f"{self.path}, line {line + 1}: not valid YAML: {cause}. {hint}"
            ) from None
        except yaml.YAMLError as error:
            raise InputError(
                f"{self.path}: not valid YAML: {str(error).splitlines()[0]}."
            ) from None
        return root

    def _value(self, node: yaml.Node, key: Key) -> Any:
        self._lines.setdefault(key, node.start_mark.line + 1)
        self._budget -= 1 + len(node.value) // 100
        if self._budget < 0:
            limit = limits.STUDY_FILE_VALUES
            raise SettingError(key[:1], f"aliases expand beyond the limit of {limit:,} values")
        check_depth(len(key), key[:1])
        if not _STANDARD_TAG.fullmatch(node.tag):
            raise SettingError(key, f"the tag {node.tag} is not allowed")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        if isinstance(node, yaml.SequenceNode):
            if doubt := _check_thousands(node, key):
                self.note(key, doubt)
            pairs = _rejoined([(item, item) for item in node.value])
            return [self._value(item, (*key, k)) for k, (_, item) in enumerate(pairs)]
        if getattr(node, "style", None):  # quoted, or a block
            return Quoted(node.value)
        whole = _INTEGER.fullmatch(node.value)
        if not whole and node.value.lower() not in _WORDS:
            return Bare(node.value)
        if whole and is_in_data(key):  # where 007 may be a label
            return int(node.value) if str(int(node.value)) == node.value else Bare(node.value)
        self.typed[key] = node.value
        return int(node.value) if whole else _WORDS[node.value.lower()]

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        values: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for name_node, value_node in _rejoined(node.value):
            if not isinstance(name_node, yaml.ScalarNode):
                raise SettingError(key, "a key must be a plain name")
            name = name_node.value
            first = self._lines.get((*key, name))
            self._lines[*key, name] = name_node.start_mark.line + 1
            if name in values:
                raise SettingError((*key, name), f"this key is given twice, first on line {first}")
            value = self._value(value_node, (*key, name))
            if name != "<<":
                values[name] = value
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise SettingError((*key, name), "only a mapping can be merged")
                inherited = merged | inherited
        return inherited | values


_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def is_in_data(key: Key) -> bool:
    """Whether it lies inside the target's data, as they are written in place or swept."""
    if key[:1] == ("sweep",) and len(key) > 2:
        key = (*str(key[1]).split("."), *key[3:])
    return len(key) > 2 and key[:2] == ("target", "data")


def check_depth(depth: int, key: Key) -> None:
    if depth > limits.STUDY_FILE_DEPTH:
        raise SettingError(key, f"nested beyond the limit of {limits.STUDY_FILE_DEPTH} levels")


def _check_thousands(node: yaml.SequenceNode, key: Key) -> str:
    """In `[500, 2,500]` the last comma is not like the first, and YAML would read 2 and 500.

    That is refused. In `[2,500]` nothing tells, and the result is a warning.
    """
    pairs = list(pairwise(node.value))
    tight = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
    for a, b in tight if len(tight) < len(pairs) else ():
        if re.fullmatch(r"\d{1,3},\d{3}", text := f"{a.value},{b.value}"):
            cause = f"'{text}' could be one number or two. Write {a.value}{b.value}, or add a space"
            raise SettingError(key, cause)
    if not pairs or len(tight) < len(pairs) or not all(_is_bare(item) for item in node.value):
        return ""
    items = [item.value for item in node.value]
    text = ",".join(items)
    grouped = re.sub(r"(?<![^,])[-+]?[1-9]\d{0,2}(,\d{3})+(?![^,.])", _without_commas, text)
    padded = any(re.fullmatch(r"0\d\d", item) for item in items[1:])
    # Nobody means 100200 by [100,200], or 10 and 50100 by [10,50,100].
    round_run = len(items[0]) == 3 and all(a < b for a, b in pairwise(items))
    some_alone = not set(grouped.split(",")).isdisjoint(items)
    if grouped == text or (not padded and (round_run or some_alone)):
        return ""
    readings = f"[{grouped.replace(',', ', ')}] or [{', '.join(items)}]"
    if padded and key == ("lengths",):
        raise SettingError(key, f"[{text}] could be {readings}. Write a number without commas")
    return f"[{text}] could be {readings}, and was read as the second. Write the one you mean"


def _is_bare(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


def _without_commas(number: re.Match[str]) -> str:
    return number[0].replace(",", "")


def _rejoined(pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Put back together a formula that YAML cut at a comma inside its brackets."""
    joined: list[tuple[Any, Any]] = []
    for name, value in pairs:
        last: Any = joined[-1][1] if joined else None
        if (
            all(map(_is_bare, (last, name, value)))
            and len(last.value) < limits.FORMULA_CHARACTERS
            and last.value.count("(") > last.value.count(")")
            and (name is value or not value.value)  # an item of a list, or a key with no value
        ):
            whole = yaml.ScalarNode(last.tag, f"{last.value}, {name.value}", last.start_mark)
            joined[-1] = (joined[-1][0], whole)
        else:
            joined.append((name, value))
    return joined
