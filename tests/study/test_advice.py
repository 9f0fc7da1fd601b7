import pytest
import yaml
from support import ROOT, WALK, run_quietly

from mcmc.report.answers import answers
from mcmc.report.view import View
from mcmc.study.study import Study


def advised(path):
    result = run_quietly(path)
    return result.advice.set_index("sampler"), answers(View(Study(path), result)), result.warnings


def test_a_sound_study_gets_a_length_a_winner_and_no_warning(study):
    direct = {"method": "direct", "distribution": {"x": "normal(1, 1)"}}
    path = study(samplers={"walk": WALK, "direct": direct}, replicates=2000, tolerance={"x": 0.01})
    advice, sentences, warnings = advised(path)
    assert not warnings
    assert advice.loc["direct", "advised_length"] == pytest.approx(1e4, rel=0.16)  # 5 errors
    assert advice.loc["direct", "ess_per_evaluation"] == pytest.approx(1, rel=0.16)
    assert set(advice["error_bars"]) == {"trusted"}
    assert sentences["Which sampler?"][0].startswith("Per density evaluation, direct leads")
    assert "None is detected" in sentences["Is there bias?"][0]


STUCK = {"variables": ["x"], "log_density": "logaddexp(-(x - 4)**2 / 8, -(x - 40)**2 / 8)"}
BOARD = {"model": "chessboard", "constants": {"size": 16, "K": 1.5}}


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"target": STUCK, "start": {"x": 0}}, "bias"),
        ({"target": STUCK, "start": {"x": "uniform(0, 44)"}}, "disagree"),
        (
            {
                "target": BOARD,
                "samplers": {"walk": {"method": "flip", "reweight_from": {"K": 0}}},
                "burn_in": 2000,
            },
            "rate",
        ),
    ],
    ids=["stuck in one mode", "stuck in either", "reweighted chessboard"],
)
def test_a_failing_sampler_gets_a_warning_and_no_extrapolation(study, changes, doubt):
    (name,) = changes["target"].get("variables", ["occupied"])
    path = study(**changes, lengths=[1000, 20_000], replicates=128, tolerance={name: 0.01})
    advice, sentences, warnings = advised(path)
    assert {"rate", doubt} <= set(advice.loc["walk", "doubts"].split())
    assert advice["advised_length"].isna().all()
    assert advice.loc["walk", "error_bars"] == "too narrow"
    assert any("not falling as n^-1/2" in warning for warning in warnings)
    assert "No length is advised" in sentences["How long?"][0]
    assert "cannot be recommended" in sentences["Which sampler?"][0]


def test_bias_from_the_start_is_found(study):
    _, sentences, _ = advised(study(start={"x": 100}, burn_in=0))
    assert "walk is still biased" in sentences["Is there bias?"][0]


def test_the_advised_length_meets_the_tolerance_with_another_seed(study):
    example = ROOT / "examples" / "regression.yaml"
    advice = run_quietly(example).advice.query("quantity == 'slope'")
    settings = yaml.safe_load(example.read_bytes())
    settings["target"]["data"] = str(example.with_suffix(".csv"))
    for sampler, length in zip(advice["sampler"], advice["advised_length"], strict=True):
        own = {"samplers": {sampler: settings["samplers"][sampler]}, "lengths": int(length)}
        again = run_quietly(study(**settings | own | {"seed": 1, "replicates": 640}))
        assert again.summary.query("quantity == 'slope'")["rmse"].item() == pytest.approx(
            0.005, rel=0.2
        )
