import math

import numpy as np
import pytest

from mcmc.chessboard.transfer import board_counts, occupied_law
from mcmc.errors import InputError
from mcmc.limits import EXACT_BOARD_SIZE


def enumerate_boards(size):
    counts = np.zeros(size * size + 1)

    def extend(free, occupied):
        counts[occupied] += 1
        for i, (row, column) in enumerate(free):
            apart = [(r, c) for r, c in free[i + 1 :] if max(abs(r - row), abs(c - column)) > 1]
            extend(apart, occupied + 1)

    extend([(row, column) for row in range(size) for column in range(size)], 0)
    return np.trim_zeros(counts)


def moments(law):
    n = np.arange(len(law))
    return law @ n, law @ (n - law @ n) ** 2


@pytest.mark.parametrize(("size", "boards"), list(enumerate([2, 5, 35, 314, 6427, 202841], 1)))
def test_small_boards_match_enumeration(size, boards):
    counts = board_counts(size)
    assert counts.tolist() == enumerate_boards(size).tolist()
    assert counts.sum() == boards


def test_the_ordinary_chessboard():
    law = occupied_law(board_counts(8), 0)
    assert moments(law) == pytest.approx((10.334933815, 2.729640924), abs=1e-9)


def test_the_published_board():
    counts = board_counts(25)
    touching_pairs = 2 * 25 * 24 + 2 * 24 * 24
    assert counts[:3].tolist() == [1, 625, math.comb(625, 2) - touching_pairs]
    assert counts[169:].tolist() == [1]
    assert moments(occupied_law(counts, 0)) == pytest.approx((90.450628408, 22.394060633), abs=1e-9)
    assert moments(occupied_law(counts, 1)) == pytest.approx((66.656850631, 24.770748496), abs=1e-9)


@pytest.mark.parametrize("K", [800, 1e308, math.inf])
def test_an_extreme_cost_empties_or_fills_the_board(K):
    counts = board_counts(4)
    assert occupied_law(counts, K).tolist() == [1, 0, 0, 0, 0]
    assert occupied_law(counts, -K).tolist() == [0, 0, 0, 0, 1]


@pytest.mark.parametrize("size", [0, EXACT_BOARD_SIZE + 1])
def test_sizes_out_of_reach_are_refused(size):
    with pytest.raises(InputError, match="size 1 to"):
        board_counts(size)
