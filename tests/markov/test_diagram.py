import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from mcmc.errors import InputError
from mcmc.markov import MarkovChain


def test_names_are_plain_text_and_every_move_is_labelled():
    axes = Figure().subplots()
    chain = MarkovChain([[0.999, 0.001], [0, 1]], [r"$\nonsense{$", "b_1"])
    assert chain.diagram(axes) is axes
    axes.figure.savefig(io.BytesIO(), format="png")
    assert [text.get_text() for text in axes.texts] == [*chain.states, ">0.99", "0.001", "1"]


@pytest.mark.parametrize("size", [1, 2, 3, 6, 20])
def test_arrows_stay_in_view_and_out_of_the_states(size):
    turn = np.roll(np.eye(size), 2, axis=1)
    axes = MarkovChain((np.eye(size) + turn + turn.T) / 3).diagram()
    centres = np.array([patch.center for patch in axes.patches[:size]])
    points = np.vstack([line.get_xydata() for line in axes.lines])
    assert np.linalg.norm(points[:, None] - centres, axis=2).min() >= 1 - 1e-9
    assert all(axes.viewLim.contains(*corner) for corner in (points.min(0), points.max(0)))


def test_a_crowded_diagram_drops_labels_and_a_large_one_is_refused():
    assert len(MarkovChain(np.full((7, 7), 1 / 7)).diagram().texts) == 7
    with pytest.raises(InputError, match="21 states"):
        MarkovChain(np.eye(21)).diagram()
