"""The exact law of the number of occupied squares on a board where no two of them touch.

A row's *profile* is a binary word with no two adjacent ones; |s| is the number of ones in s. Let
W_r[n, s] count the ways to occupy n squares in the r rows next to a row with profile s. Then

    W_(r+1)[n, s] = Σ_t T[s, t] W_r[n − |t|, t],

where the transfer matrix T is 1 if the rows s and t can be neighbours. At size 25 it has 196,418
rows and 45 million ones, but it is never formed. Cut a row at its centre square: the two wings do
not touch, so T acts on a (left wing, right wing) table through one small matrix on each side.

Given the middle row, the parts above and below it are independent, so only half the board is
swept. Nothing is ever subtracted: every count is accurate to rounding, however small.
"""

import numpy as np
from scipy.sparse import csr_array

from mcmc.arrays import Floats, Integers
from mcmc.errors import InputError
from mcmc.limits import EXACT_BOARD_SIZE

_CHUNK = 4096  # middle rows joined at once, so that the copies stay small


def board_counts(size: int) -> Floats:
    """The number of feasible `size` × `size` boards with n = 0, 1, … occupied squares."""
    if not 1 <= size <= EXACT_BOARD_SIZE:
        raise InputError(f"exact counts need a board of size 1 to {EXACT_BOARD_SIZE}, not {size}")
    transfer = _Transfer(size)
    rows_above, rows_below = (size - 1) // 2, size // 2
    most, most_in_row = _capacity(rows_below, size), _capacity(1, size)

    # Once glibc has freed a block this large, it stops handing the loop's temporaries back to the
    # system after every product. That saves 600,000 page faults, a third of the time.
    np.empty(2**21)

    # The spare lines at the end stay zero, and are what a negative n − |t| reads.
    below = np.zeros((most + 1 + most_in_row, len(transfer.occupied)))
    below[0] = 1
    above = below
    for rows in range(1, rows_below + 1):
        if rows > rows_above:
            above = below.copy()
        for n in range(_capacity(rows, size), -1, -1):  # downwards, so that it works in place
            below[n] = transfer(below.take(n * below.shape[1] + transfer.shift))

    counts = np.zeros(2 * most + most_in_row + 1)
    for occupied in range(most_in_row + 1):
        middles = np.flatnonzero(transfer.occupied == occupied)
        joint = sum(  # (n above, n below)
            above[: most + 1, chunk] @ below[: most + 1, chunk].T
            for chunk in np.array_split(middles, len(middles) // _CHUNK + 1)
        )
        for n, line in enumerate(np.asarray(joint), start=occupied):
            counts[n : n + most + 1] += line
    return counts[: _capacity(size, size) + 1]


def occupied_law(counts: Floats, K: float) -> Floats:
    """The probabilities proportional to `counts[n] * exp(-K * n)`."""
    possible = np.flatnonzero(counts)
    favoured = possible[0] if K > 0 else possible[-1]
    # Beyond this bound all but the favoured n underflow anyway; within it no product overflows.
    cost = np.clip(K, -1e4, 1e4)
    log_weights = np.log(counts[possible]) - cost * (possible - favoured)
    law = np.zeros(len(counts))
    law[possible] = np.exp(log_weights - log_weights.max())
    law /= law.sum()
    return law


def _capacity(rows: int, columns: int) -> int:
    """The most occupied squares that fit: one in each 2 × 2 block."""
    return ((rows + 1) // 2) * ((columns + 1) // 2)


def _profiles(bits: int) -> Integers:
    """The words of `bits` bits with no two adjacent ones, in increasing order."""
    shorter = words = np.zeros(1, dtype=np.int64)
    for bit in range(bits):
        shorter, words = words, np.concatenate([words, shorter | 1 << bit])
    return words


class _Wing:
    """The squares on one side of the centre, whose highest bit is the one next to it."""

    def __init__(self, width: int) -> None:
        profiles = _profiles(width)
        shadows = profiles | profiles << 1 | profiles >> 1
        self.size = len(profiles)
        self.clear = len(_profiles(max(width - 1, 0)))  # this many, the first, avoid the centre
        self.occupied = np.bitwise_count(profiles).astype(np.int64)
        self.fits = csr_array(shadows[:, None] & profiles == 0, dtype=np.float64)
        self.fits_clear = self.fits[: self.clear, : self.clear]


class _Transfer:
    """The product with T. Profiles with an empty centre come first, each kind as a flat table."""

    def __init__(self, size: int) -> None:
        self.left, self.right = _Wing((size - 1) // 2), _Wing(size // 2)
        self.clear = np.s_[: self.left.clear, : self.right.clear]
        wings = self.left.occupied[:, None] + self.right.occupied
        self.occupied = np.concatenate([wings, wings[self.clear] + 1], axis=None)
        count = len(self.occupied)
        self.shift = np.arange(count) - self.occupied * count  # flat position of [−|t|, t]

    def __call__(self, ways: Floats) -> Floats:
        left, right = self.left, self.right
        empty = ways[: left.size * right.size].reshape(left.size, right.size)
        full = ways[empty.size :].reshape(left.clear, right.clear)
        # An occupied centre in either row keeps both rows' wings clear of it.
        next_empty = left.fits @ (right.fits @ empty.T).T
        next_empty[self.clear] += left.fits_clear @ (right.fits_clear @ full.T).T
        next_full = left.fits_clear @ (right.fits_clear @ empty[self.clear].T).T
        return np.concatenate([next_empty, next_full], axis=None)
