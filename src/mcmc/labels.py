"""When two labels are one name, spelt differently."""

import re
from collections.abc import Callable, Hashable, Sequence


def _text(label: Hashable) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label).strip()


def _letters(label: Hashable) -> str:
    """R turns `very wet` into `very.wet`. Signs stay, since `A+` is not `A-`."""
    return re.sub(r"[\s._]+", " ", _text(label).casefold())


def matched(labels: Sequence[Hashable], names: Sequence[Hashable]) -> list[int | None]:
    """The position of each label in `names`, at the strictest spelling that finds the most."""
    spellings: list[Callable[[Hashable], Hashable]] = [lambda label: label, _text, _letters]
    best: list[int | None] = [None] * len(labels)
    for spelling in spellings:
        positions = {spelling(name): position for position, name in enumerate(names)}
        found = [positions.get(spelling(label)) for label in labels]
        if len(positions) == len(names) and found.count(None) < best.count(None):
            best = found
        if None not in best:
            break
    return best
