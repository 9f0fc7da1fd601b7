"""Numbers and lists as people read them."""

import math
from collections.abc import Iterable

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def superscript(number: int) -> str:
    return str(number).translate(_RAISED)


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, with an exponent only at the extremes. NaN is empty."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if value == 0:
        return "0"
    exponent = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if not -5 <= exponent < 9:
        return f"{value:.{digits - 1}e}"
    return f"{round(value, digits - 1 - exponent):,.{max(0, digits - 1 - exponent)}f}"


def with_error(value: float, error: float) -> str:
    """`value ± error`, both cut at the error's second digit."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return exact(value)
    place = math.floor(math.log10(error)) - 1
    if place < -9 and abs(value) > 1e6 * error:
        return exact(value)
    if not -9 <= place < 6:
        digits = math.floor(math.log10(max(abs(value), error))) - place
        return f"{value:.{digits}e} ± {error:.1e}"
    decimals = max(0, -place)
    return f"{round(value, -place) + 0.0:,.{decimals}f} ± {round(error, -place):,.{decimals}f}"


def supported(value: float, error: float) -> str:
    """Cut at the digit that `error` can change by a few units."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return rounded(value)
    place = round(math.log10(error))
    digits = math.floor(math.log10(max(abs(value), 10.0**place))) - place + 1
    if digits > 12 or not -9 <= place < 6:
        return f"{value:.{min(digits, 12) - 1}e}"
    return f"{round(value, -place) + 0.0:,.{max(0, -place)}f}"


def exact(value: float, digits: int = 8) -> str:
    return "" if math.isnan(value) else f"{value:.{digits}g}"


def between(value: float, low: float, high: float, digits: int = 2) -> str:
    """A value with its interval."""
    if math.isnan(low) or math.isnan(high):
        return rounded(value, digits)
    return f"{rounded(value, digits)} ({rounded(low, digits)} to {rounded(high, digits)})"


def percent(share: float) -> str:
    return "" if math.isnan(share) else f"{100 * share:.1f}%"


def small_percent(share: float) -> str:
    """To two digits, so that a share above zero never reads as none."""
    return "" if math.isnan(share) else f"{rounded(100 * share, 2)}%"


def listed(names: Iterable[str]) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > 4:
        return f"{', '.join(names[:3])} and {len(names) - 3:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{rounded(seconds / size, 2)} {unit}"
    return f"{rounded(seconds, 2)} seconds"
