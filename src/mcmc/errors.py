"""The exceptions and warnings that the package raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

ERROR = "mcmc: error: "


class McmcError(Exception):
    """A fault that the user can mend. Commands print its message without a traceback."""


class InputError(McmcError, ValueError):
    """A file, formula or argument is wrong. The message says where, why and what would work."""


class SettingError(InputError):
    """An input error at `key`, a path through nested settings."""

    def __init__(self, key: tuple[str | int, ...], cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.key))}: {self.cause}" if self.key else self.cause


@contextmanager
def within(*key: str | int) -> Iterator[None]:
    """Blame `key` for any input error in the block."""
    try:
        yield
    except SettingError as error:
        raise SettingError((*key, *error.key), error.cause) from error.__cause__
    except InputError as error:
        raise SettingError(key, str(error)) from error.__cause__


class SamplingError(McmcError, RuntimeError):
    """A run could not go on: an undefined density, say, or an exception in the user's code."""


class McmcWarning(UserWarning):
    """A result was returned, but it is undefined, doubtful or was slow to get."""


def error_lines(message: object) -> str:
    """A message as commands print it. Further lines are indented, so a log shows where it ends."""
    return ERROR + str(message).replace("\n", "\n  ")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The closing sentence of a message about an unknown `word`."""
    known = list(choices)
    if nearest := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    if not known:
        return "There are none."
    return f"Choose from: {', '.join(known[:30])}{', …' if len(known) > 30 else ''}."
