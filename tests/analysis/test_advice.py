import math

import pytest
import yaml
from scipy import stats
from support import ROOT, WALK, run_quietly

from mcmc.report.answers import answers
from mcmc.report.section import Section
from mcmc.report.tables import key_table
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


def four_dimensions(formula, **more):
    """With no truth."""
    target = {"variables": {"x": {"size": 4}}, "log_density": formula, "normalized": True}
    asked = {"quantities": {"q": "x[0]"}, "tolerance": {"q": 0.05}}
    return {"target": target, "exact": False} | asked | more


def test_with_no_truth_samplers_that_disagree_are_not_ranked(study):
    def direct(mean):
        return {"method": "direct", "distribution": {"x": f"normal({mean}, 1)"}}

    settings = four_dimensions(None, replicates=200)  # no density, which would show the wrong one
    gibbs = {"method": "gibbs", "conditionals": {"x": "normal(0, 1)"}}
    advice, sentences, warnings = advised(
        study(**settings, samplers={"gibbs": gibbs, "wrong": direct(0.2)})
    )
    assert advice["doubts"].str.contains("conflict").all()
    assert set(advice["advised_basis"]) == {"withheld"}
    assert "trusted" not in set(advice["error_bars"])
    assert "cannot be recommended" in sentences["Which sampler?"][0]
    assert any("Samplers disagree about q" in warning for warning in warnings)
    _, _, warnings = advised(study(**settings, samplers={"gibbs": gibbs, "right": direct(0)}))
    assert not any("Samplers disagree" in warning for warning in warnings)


@pytest.mark.parametrize(
    "settings",
    [
        four_dimensions(
            "-sum(x**2) * 1e6",
            samplers={"bad": WALK, "good": {"method": "slice"}},
            start={"x": 0.001},
        ),
        four_dimensions(
            "sum(normal_logpdf(x, 0, 1))",
            quantities={"q": "sum(x) > 12"},
            samplers={
                "bad": {"method": "direct", "distribution": {"x": "normal(0, 1)"}},
                "good": {"method": "importance", "proposal": {"x": "normal(3, 1)"}},
            },
        ),
    ],
    ids=["never moves", "never sees the event"],
)
def test_replicates_that_all_agree_exactly_are_not_taken_for_perfect(study, settings):
    advice, sentences, _ = advised(study(**settings))
    assert advice["doubts"].to_dict() == {"bad": "identical", "good": ""}
    assert advice.loc["bad", "error_bars"] != "trusted"
    assert advice["advised_length"].notna().tolist() == [False, True]
    assert advice.loc["good", "ess_per_evaluation"] > 0
    assert sentences["Which sampler?"][0].startswith("good gives")


@pytest.mark.parametrize("shift", [4.5, 6])
def test_importance_sampling_of_a_rare_event(study, shift):
    """Its weights are wild, but weight × quantity is bounded."""
    target = {"variables": ["x"], "log_density": "normal_logpdf(x, 0, 1)", "normalized": True}
    shifted = {"is": {"method": "importance", "proposal": {"x": f"normal({shift}, 1)"}}}
    result = run_quietly(
        study(target=target, quantities={"p": "x > 4.5"}, samplers=shifted, replicates=2000)
    )
    p = stats.norm.sf(4.5)
    gain = p * (1 - p) / (math.exp(shift**2) * stats.norm.sf(4.5 + shift) - p**2)
    assert result.summary["ess"].iloc[-1] == pytest.approx(1000 * gain, rel=0.16)  # 5 errors
    assert result.advice["ess_per_evaluation"].item() == pytest.approx(gain, rel=0.16)
    assert not result.warnings


def test_a_plain_estimate_with_a_heavy_tail_is_warned_of(study):
    target = {"variables": ["x"], "log_density": "normal_logpdf(x, 0, 1)", "normalized": True}
    narrow = {"is": {"method": "importance", "proposal": {"x": "normal(0, 0.3)"}}}
    warnings = run_quietly(study(target=target, samplers=narrow)).warnings
    assert any("Pareto k" in warning for warning in warnings)


def test_an_improper_target_and_an_unused_scale_are_warned_of(study):
    improper = {"variables": ["x"], "log_density": "x"}
    assert "improper" in " ".join(run_quietly(study(target=improper)).warnings)
    count = {"variables": {"k": {"integer": True}}, "log_density": "-k**2"}
    assert "scale is ignored" in " ".join(run_quietly(study(target=count)).warnings)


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


def test_hundreds_of_quantities_get_no_false_verdict_and_every_sampler_is_shown(study, tmp_path):
    target = {"variables": {"x": {"size": 600}}, "log_density": "-sum(x**2) / 2"}
    direct = {"method": "direct", "distribution": {"x": "normal(0, 1)"}}
    path = study(target=target, samplers={"a": direct, "b": direct}, replicates=32, exact=False)
    view = View(Study(path), run_quietly(path))
    assert (view.advice["coverage_high"] < 0.93).any()  # by chance
    assert "too narrow" not in set(view.advice["error_bars"])
    assert "own mean for x[" in answers(view)["Can the error bars be trusted?"][0]
    section = Section(tmp_path)
    section.table(key_table(view), "", most_rows=30)
    assert [row[0] for row in section.blocks[0]["rows"]] == ["a"] * 15 + ["b"] * 15
