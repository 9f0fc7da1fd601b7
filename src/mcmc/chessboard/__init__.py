"""The chessboard: its model, the flip that samples it, and the transfer matrix that solves it."""

from mcmc.chessboard.flip import Flip
from mcmc.chessboard.model import Chessboard

__all__ = ["Chessboard", "Flip"]
