"""Agreement with R's posterior package and with ArviZ."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import outside

from mcmc import diagnostics
from mcmc.files.draws import read_draws

pytestmark = pytest.mark.filterwarnings("ignore::mcmc.errors.McmcWarning")


@pytest.fixture(scope="module")
def blocker():
    folder = outside("outside/diagnostics")
    values, names, _ = read_draws(sorted(folder.glob("blocker.*.csv")))
    reference = pd.read_csv(folder / "reference_posterior.csv", index_col=0)
    return np.moveaxis(values, 2, 0)[[names.index(name) for name in reference.index]], reference


@pytest.fixture(scope="module")
def arviz():
    return pytest.importorskip("arviz")


@pytest.mark.parametrize(
    ("column", "function", "arguments"),
    [
        ("ess_bulk", diagnostics.ess, ["bulk"]),
        ("ess_tail", diagnostics.ess, ["tail"]),
        ("ess_mean", diagnostics.ess, ["mean"]),
        ("rhat_rank", diagnostics.rhat, ["rank"]),
        ("mcse_mean", diagnostics.mcse, []),
    ],
)
def test_matches_posterior(blocker, column, function, arguments):
    runs, reference = blocker
    assert_allclose(function(runs, *arguments), reference[column], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning")
class TestArviz:
    @pytest.mark.parametrize("method", ["bulk", "tail", "mean"])
    @pytest.mark.parametrize("phi", [-0.9, 0, 0.9, 0.999])
    @pytest.mark.parametrize("shape", [(1, 50), (2, 12), (3, 333), (4, 2000)])
    def test_ess(self, arviz, ar1, method, phi, shape):
        runs, tails = ar1(phi, 4, *shape), {"prob": (0.05, 0.95)} if method == "tail" else {}
        expected = [arviz.ess(run, method=method, **tails) for run in runs]
        assert_allclose(diagnostics.ess(runs, method), expected, rtol=1e-9)

    @pytest.mark.parametrize("method", ["rank", "split"])
    def test_rhat_with_ties(self, arviz, ar1, method):
        runs = np.round(3 * ar1(0.9, 5, 4, 200))
        expected = [arviz.rhat(run, method=method) for run in runs]
        assert_allclose(diagnostics.rhat(runs, method), expected, rtol=1e-9)

    def test_pareto_k(self, arviz, rng):
        if not arviz.__version__.startswith("0."):
            pytest.skip("ArviZ 1 has no psislw")
        log_weights = rng.normal(size=(4, 1000)) * [[0.1], [1], [2], [4]]
        assert_allclose(diagnostics.pareto_k(log_weights), arviz.psislw(log_weights)[1], rtol=1e-6)
