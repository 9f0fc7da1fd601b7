import pickle

import numpy as np
import pytest
from support import z_score

import mcmc

NORMAL, WALK = mcmc.Target("-(x - 1)**2 / 2", variables=["x"]), mcmc.RandomWalk(scale=2.4)
MODEL = mcmc.Target("-sum(z**2) / 2 - a", {"z": {"size": 2}, "a": {"lower": 0}})


def test_the_result():
    draws = mcmc.sample(MODEL, mcmc.Slice(), 3000, burn_in=50, seed=1)
    assert draws.values.shape == (4, 3000, 3)
    assert draws.names == ["z[0]", "z[1]", "a"]
    assert draws["z"].shape == (4, 3000, 2)
    summary = draws.summary()
    assert (abs(summary["mean"] - [0, 0, 1]) < 5 * summary["mcse"]).all()
    assert draws.to_frame().loc[(2, 17), "a"] == draws["a"][2, 17]
    np.testing.assert_array_equal(draws.to_arviz().posterior["z"], draws["z"])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(draws)).values, draws.values)


def test_the_plots():
    from matplotlib import pyplot

    draws = mcmc.sample(MODEL, mcmc.Slice(), 200, seed=1)
    np.testing.assert_array_equal(draws.plot_trace("a").axes[0].lines[1].get_ydata(), draws["a"][1])
    assert [axes.get_xlabel() for axes in draws.plot_density("z").axes] == ["z[0]", "z[1]"]
    assert draws.plot_autocorrelation().axes[2].lines[0].get_ydata()[0] == pytest.approx(1)
    pyplot.close("all")


@pytest.mark.parametrize(
    "sampler",
    [
        WALK,
        mcmc.RandomWalk(adapt=True),
        mcmc.Tempering(temperatures=[1, 4]),
        mcmc.Direct(distribution={"x": "normal(1, 1)"}),
    ],
)
def test_a_run_continued_equals_one_longer_run(sampler):
    def run(length):
        return mcmc.sample(NORMAL, sampler, length, burn_in=50, thin=3, seed=1)

    np.testing.assert_array_equal(run(101).extend(99).values, run(200).values)


def test_the_global_seed_and_the_progress_bar_change_nothing(monkeypatch, capsys):
    monkeypatch.setattr("mcmc.progress._PATIENCE", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    runs = []
    for progress in (False, True):
        np.random.seed(progress)  # noqa: NPY002
        runs.append(mcmc.sample(NORMAL, WALK, 100, seed=1, progress=progress).values)
        assert ("Sampling" in capsys.readouterr().err) == progress
    np.testing.assert_array_equal(*runs)
    assert len(np.unique(runs[0][:, -1])) == 4


def test_a_fresh_seed_is_recorded():
    draws = mcmc.sample(NORMAL, WALK, 10)
    assert draws.seed != mcmc.sample(NORMAL, WALK, 10).seed
    np.testing.assert_array_equal(
        mcmc.sample(NORMAL, WALK, 10, seed=draws.seed).values, draws.values
    )


def test_a_density_that_underflows_at_the_start_works():
    target = mcmc.Target(density="exp(-x**2 / 2)", variables=["x"])
    draws = mcmc.sample(target, WALK, 500, chains=32, burn_in=500, start={"x": 50}, seed=1)
    assert abs(z_score(draws["x"].mean(axis=1), 0)) < 5


def test_a_random_start_is_drawn_again_where_the_density_is_zero():
    target = mcmc.Target("-x", {"x": {"lower": 1}})
    draws = mcmc.sample(
        target, mcmc.RandomWalk(scale=1e-9), 1, chains=40, start={"x": "normal(0, 1)"}, seed=1
    )
    assert draws["x"].min() > 1


def test_heavy_weights_give_a_warning():
    with pytest.warns(mcmc.McmcWarning, match="Pareto k"):
        draws = mcmc.sample(
            NORMAL, mcmc.Importance(proposal={"x": "normal(-2, 0.5)"}), 2000, seed=1
        )
    with pytest.warns(mcmc.McmcWarning, match="ignores weights"):
        assert "log_weight" in draws.to_arviz().sample_stats


def test_a_weighted_summary():
    draws = mcmc.sample(NORMAL, mcmc.Importance(proposal={"x": "normal(0, 3)"}), 20_000, seed=1)
    row = draws.summary().loc["x"]
    assert abs(row["mean"] - 1) < 5 * row["mcse"] < 0.03
    assert row["97.5%"] == pytest.approx(2.96, abs=0.05)


POSITIVE = {"x": {"lower": 0}}


@pytest.mark.parametrize(
    ("target", "sampler", "options", "message"),
    [
        (
            mcmc.Target("log(x) - x", ["x"]),
            WALK,
            {"start": [1]},
            r"NaN or \+inf at x = -.* \(step \d+\).*lower and upper",
        ),
        (mcmc.Target("where(x > 2, inf, 0)", ["x"]), WALK, {"start": [1]}, r"NaN or \+inf"),
        (
            mcmc.Target("log(x) - x", POSITIVE),
            WALK,
            {"start": {"x": 0}},
            "density is zero at x = 0",
        ),
        (mcmc.Target("-x", POSITIVE), WALK, {"start": {"x": -1}}, r"x = -1 is outside \[0, inf\]"),
        (
            mcmc.Target("-x", POSITIVE),
            WALK,
            {"start": {"x": "normal(-99, 1)"}},
            "none of 1000 random starts",
        ),
        (
            NORMAL,
            mcmc.Rejection(proposal={"x": "normal(1, 2)"}, bound=1),
            {},
            "above the envelope at x =",
        ),
        (
            NORMAL,
            mcmc.Rejection(proposal={"x": "normal(1, 2)"}, bound=1e15),
            {},
            "limit of 1,000,000 tries; the acceptance rate so far is 0",
        ),
        (NORMAL, mcmc.Importance(proposal={"x": "exponential(1)"}), {}, "never draws beyond 0"),
        (
            NORMAL,
            mcmc.Independence(proposal={"x": "normal(x, 1)"}),
            {},
            "cannot mention the variable 'x'",
        ),
        (NORMAL, mcmc.RandomWalk(adapt=True), {}, "set burn_in"),
        (NORMAL, mcmc.Flip(), {}, "model: chessboard"),
        (MODEL, mcmc.RandomWalk(variables=["z"]), {}, "nothing ever changes 'a'"),
        (mcmc.Target(variables=["x"]), WALK, {}, "needs the target's log_density"),
        (NORMAL, WALK, {"length": 10**12}, "would take 32,000.0 GB.*thin"),
        (NORMAL, WALK, {"length": 0}, "length: should be greater"),
        (NORMAL, "walk", {}, "expected an mcmc.Sampler"),
    ],
)
def test_faults_are_named(target, sampler, options, message):
    with pytest.raises(mcmc.McmcError, match=message):
        mcmc.sample(target, sampler, **{"length": 1000, "seed": 1} | options)
