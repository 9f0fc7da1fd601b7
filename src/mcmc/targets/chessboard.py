"""The chessboard model: no two occupied squares touch, and a board has weight exp(-K occupied)."""

from collections.abc import Mapping

from mcmc import limits
from mcmc.errors import SettingError, suggestion

LOG_DENSITY = "-K * occupied"


def declare(constants: Mapping[str, float]) -> tuple[dict[str, float], dict[str, object]]:
    """The model's constants, with K defaulting to 0, and its one variable."""
    if "size" not in constants:
        raise SettingError(("constants",), "the chessboard needs the constant 'size'")
    if "K" not in constants and (others := sorted(set(constants) - {"size"})):
        hint = "Did you mean 'K'?" if others[0] == "k" else suggestion(others[0], ["size", "K"])
        raise SettingError(
            ("constants", others[0]),
            f"the chessboard has no such constant. {hint} To add your own, give K too.",
        )
    size = constants["size"]
    if not size.is_integer() or not 1 <= size <= limits.BOARD_SIZE:
        raise SettingError(
            ("constants", "size"),
            f"expected a whole number from 1 to the limit of {limits.BOARD_SIZE}, found {size:g}",
        )
    occupied = {"lower": 0, "upper": ((size + 1) // 2) ** 2, "integer": True}
    return {"K": 0.0, **constants}, {"occupied": occupied}
