"""DataFrames and Series are matched by label."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcmc.errors import InputError, McmcWarning
from mcmc.markov import MarkovChain

pytestmark = pytest.mark.filterwarnings("error")

P = np.array([[0.6, 0.3, 0.1], [0.2, 0.5, 0.3], [0.4, 0.0, 0.6]])
NAMES = ["sun", "cloud", "rain"]
TABLE = pd.DataFrame(P, NAMES, NAMES)
SHUFFLED = TABLE[["rain", "sun", "cloud"]]
LAW = pd.Series([0.5, 0.3, 0.2], NAMES)


@pytest.mark.parametrize(
    ("table", "states"),
    [
        (SHUFFLED, NAMES),
        (SHUFFLED.rename(columns=str.upper), NAMES),
        (SHUFFLED.astype("Float64"), NAMES),
        (pd.DataFrame(P), [0, 1, 2]),
        (pd.DataFrame(P)[[2, 0, 1]], [0, 1, 2]),
        (pd.DataFrame(P, columns=NAMES), NAMES),
        (pd.DataFrame(P, [4, 7, 9], NAMES), NAMES),
        (pd.DataFrame(P, NAMES), NAMES),
        (pd.DataFrame(P, [1, 2, 3]), [1, 2, 3]),
        (pd.DataFrame(P, [1, 2, 3], ["1", "2", "3"])[["3", "1", "2"]], [1, 2, 3]),
        (TABLE.add_prefix("to "), NAMES),
    ],
)
def test_columns_follow_the_rows(table, states):
    chain = MarkovChain(table)
    assert_allclose(chain.P, P)
    assert list(chain.states) == states


def test_states_reorder_or_rename():
    assert_allclose(MarkovChain(SHUFFLED, NAMES[::-1]).P, P[::-1, ::-1])
    assert_allclose(MarkovChain(SHUFFLED, "abc").P, P)
    assert_allclose(MarkovChain(pd.DataFrame(P), [2, 1, 0]).P, P)


@pytest.mark.parametrize("chain", [MarkovChain(SHUFFLED), MarkovChain(P, NAMES)])
@pytest.mark.parametrize("law", [LAW[::-1], LAW.reset_index(drop=True), dict(LAW[::-1])])
def test_a_vector_over_the_states(chain, law):
    plain, vector = MarkovChain(P), LAW.to_numpy()
    assert_allclose(chain.distribution(1, law), vector @ P)
    assert chain.correlation_time(law) == pytest.approx(plain.correlation_time(vector))


def test_the_constructions():
    chain = MarkovChain.metropolis_hastings(SHUFFLED, LAW[::-1])
    assert_allclose(chain.P, MarkovChain.metropolis_hastings(P, LAW.to_numpy()).P)
    assert list(chain.states) == NAMES
    assert_allclose(
        MarkovChain.pagerank(SHUFFLED, personalization=LAW[::-1]),
        MarkovChain.pagerank(P, personalization=LAW.to_numpy()),
    )


def test_positions_and_numbers_as_labels():
    assert_allclose(MarkovChain(TABLE).distribution(1, 2), P[2])
    assert_allclose(MarkovChain(TABLE).distribution(1, pd.Series({"rain": 1})), P[2])
    assert_allclose(MarkovChain(pd.DataFrame(P, [1, 2, 3], [1, 2, 3])).distribution(1, 1), P[0])
    assert_allclose(MarkovChain(P).distribution(1, pd.Series([1, 0, 0], [2, 0, 1])), P[2])
    assert_allclose(MarkovChain(P).distribution(1, pd.Series([1, 0, 0], [1, 2, 3])), P[0])
    backwards = MarkovChain(pd.DataFrame(P)[::-1])
    assert_allclose(backwards.distribution(0, pd.Series([1, 0, 0])), [0, 0, 1])


def test_labels_that_do_not_fit():
    chain = MarkovChain(TABLE)
    with pytest.raises(InputError, match="row 'cloud' but no such column"):
        MarkovChain(SHUFFLED.rename(columns={"cloud": "snow"}))
    with pytest.raises(InputError, match=r"no state 'rian'.*'rain'"):
        chain.distribution(1, LAW.rename({"rain": "rian"}))
    with pytest.raises(InputError, match="no number for the state 'rain'"):
        chain.correlation_time(LAW[:2])
    with pytest.raises(InputError, match="'sun' twice"):
        chain.distribution(1, LAW.rename({"rain": "sun"}))
    with pytest.warns(McmcWarning, match="by position"):
        chain.distribution(1, LAW.add_prefix("p "))


def test_a_masked_entry_is_missing():
    with pytest.raises(InputError, match="P has a missing value at position 2, 1"):
        MarkovChain(np.ma.masked_equal(P, 0))
