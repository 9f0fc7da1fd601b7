"""The built-in models by name. The rest of the package reaches them only through here."""

from functools import cache
from typing import TYPE_CHECKING, Literal

from mcmc.arrays import Floats

if TYPE_CHECKING:
    from mcmc.targets.built_in import BuiltIn

ModelName = Literal["chessboard"]


@cache
def built_ins() -> dict[str, "BuiltIn"]:
    """Loading a model also makes its sampler's `method` known."""
    from mcmc.chessboard import Chessboard  # late, since it is built on the folders that ask

    return {"chessboard": Chessboard()}


@cache
def exact_table(name: str) -> Floats:
    """The table of a model and a size, named as in `chessboard_25`."""
    model, _, size = name.rpartition("_")
    return built_ins()[model].table(int(size))
