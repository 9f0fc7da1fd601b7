"""The chessboard model: no two occupied squares touch, and a board has weight exp(-K occupied)."""

from collections.abc import Mapping

from mcmc import limits
from mcmc.arrays import Floats
from mcmc.errors import SettingError, suggestion
from mcmc.targets.built_in import BuiltIn


class Chessboard(BuiltIn):
    log_density = "-K * occupied"
    method = "flip"
    exact_method = "transfer matrix"
    exact_limit = f"The transfer matrix reaches a size of {limits.EXACT_BOARD_SIZE}."

    def declare(self, constants: Mapping[str, float]) -> tuple[dict[str, float], dict[str, object]]:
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
                f"expected a whole number from 1 to the limit of {limits.BOARD_SIZE}, "
                f"found {size:g}",
            )
        occupied = {"lower": 0, "upper": ((size + 1) // 2) ** 2, "integer": True}
        return {"K": 0.0, **constants}, {"occupied": occupied}

    def table_size(self, constants: Mapping[str, float]) -> int | None:
        size = int(constants["size"])
        return size if size <= limits.EXACT_BOARD_SIZE else None

    def table(self, size: int) -> Floats:
        from mcmc.chessboard.transfer import board_counts  # SciPy, which a simulation does without

        return board_counts(size)

    def law(self, table: Floats, constants: Mapping[str, float]) -> Floats:
        from mcmc.chessboard.transfer import occupied_law

        return occupied_law(table, constants["K"])
