"""The example models under walks and slices, against values computed independently."""

import numpy as np
import pytest
import yaml
from support import ROOT, z_score

import mcmc

MODELS = ROOT / "tests" / "targets" / "models"


def stated(name):
    target = yaml.safe_load((MODELS / f"{name}.yaml").read_text())["target"]
    if isinstance(target["data"], str):
        target["data"] = MODELS / target["data"]
    return mcmc.Target(**target)


def test_smoothing_runs_as_it_stands():
    result = mcmc.run_study(MODELS / "smoothing.yaml")
    assert not result.warnings
    longest = result.replicates.query("length == 10000").groupby("quantity")["estimate"]
    for name, value in {"gain": 0.395291, "decay": 0.496834, "sigma": 0.646044}.items():
        assert abs(z_score(longest.get_group(name), value)) < 5


@pytest.mark.parametrize(
    "sampler", [mcmc.RandomWalk(adapt=True, transform=True), mcmc.Slice()], ids=["walk", "slice"]
)
def test_doses(sampler):
    draws = mcmc.sample(stated("doses"), sampler, 2000, chains=32, burn_in=1000, seed=1)
    assert (abs(z_score(draws.values.mean(axis=1), [0, 3.917771])) < 5).all()


def test_clinics():
    walk = mcmc.RandomWalk(adapt=True, transform=True)
    draws = mcmc.sample(stated("clinics"), walk, 1000, chains=32, burn_in=40_000, thin=20, seed=1)
    effect, north_ash = draws["b[1]"], draws["mu"] + draws["tau"] * draws["z[North Ash]"]
    runs = np.mean(
        [effect, (effect + 0.134086) ** 2, effect < -0.031037, draws["tau"], north_ash], axis=2
    )
    assert (abs(z_score(runs.T, [-0.134086, 0.052560**2, 0.975, 0.275335, 1.705705])) < 5).all()


def test_the_two_modes_of_evidence():
    ladder = mcmc.Tempering(
        temperatures=(2.2 ** np.arange(11)).tolist(), sampler=mcmc.RandomWalk(adapt=True)
    )
    draws = mcmc.sample(
        stated("evidence"), ladder, 10_000, chains=32, burn_in=10_000, thin=5, seed=1
    )
    assert abs(z_score(np.mean(draws["root"] > 0, axis=1), 0.816893)) < 5
