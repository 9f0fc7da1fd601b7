"""The key `reference`, and the closed form as a study sees it."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import run_quietly

from mcmc.errors import InputError
from mcmc.pipeline.pipeline import Pipeline
from mcmc.study.study import Study

NORMAL = {
    "target": {"variables": {"b": {"size": 4}}, "prior": {"b": "normal([1, 2, 3, 4], 1)"}},
    "samplers": {"right": {"method": "direct", "distribution": {"b": "normal([1, 2, 3, 4], 1)"}}},
    "lengths": [500, 4000],
    "replicates": 64,
    "exact": False,
}


@pytest.fixture
def settings(tmp_path):
    def make(text, **more):
        (tmp_path / "trusted.csv").write_text(text)
        return NORMAL | {"reference": str(tmp_path / "trusted.csv")} | more

    return make


def chains(correlation=0.8, apart=0.0):
    """As Stan names them. The mean of all 20,000 draws has a standard error of 0.0212."""
    noise = np.random.default_rng(0).normal(size=(4, 5100, 4)) * (1 - correlation**2) ** 0.5
    values = lfilter([1], [1, -correlation], noise, axis=1)[:, 100:] + np.arange(1, 5)
    values[0] += apart
    frame = pd.DataFrame(values.reshape(-1, 4), columns=[f"b.{k}" for k in range(1, 5)])
    return frame.assign(chain=np.repeat(range(4), 5000)).round(4).to_csv(index=False)


def test_draws_give_quantities_and_statistics_with_errors_that_allow_for_memory(settings):
    quantities = {
        "first": "b[0]",
        "gap": "b[3] - b[1]",
        "never": "b[0] > 9",
        "sd": {"statistic": "sd", "of": "b[2]"},
        "upper": {"statistic": "quantile", "of": "b[1]", "probability": 0.975},
    }
    result = run_quietly(settings(chains(), quantities=quantities))
    truth = result.truth.set_index("quantity")
    assert truth["error"]["first"] == pytest.approx(0.0212, rel=0.25)
    assert "Too few" in truth["method"]["never"]
    truth = truth.drop("never")
    assert (np.abs(truth["truth"] - [1, 2, 1, 3.96]) < 4 * truth["error"]).all()
    assert (truth["error"] < 0.06).all()
    assert set(truth["method"]) == {"reference draws in trusted.csv"}
    assert any("b.1 is b[0]" in warning for warning in result.warnings)
    assert not any("diagnostics" in warning for warning in result.warnings)


def test_draws_that_have_not_mixed_get_a_warning(settings):
    assert any("R-hat" in own for own in run_quietly(settings(chains(apart=1))).warnings)


def test_a_rough_reference_blames_only_a_sampler_that_is_clearly_wrong(settings):
    wrong = {"method": "direct", "distribution": {"b": "normal([1.5, 2, 3, 4], 1)"}}
    more = {"samplers": NORMAL["samplers"] | {"wrong": wrong}, "tolerance": {"first": 0.01}}
    result = run_quietly(
        settings("name,mean,mcse\nfirst,1.12,0.05\n", quantities={"first": "b[0]"}, **more)
    )
    right, wrong = (row for _, row in result.advice.iterrows())
    assert not right["doubts"]
    assert not right["biased"]
    assert right["bias_mcse"] >= 0.05
    assert right["rmse"] == pytest.approx(4000**-0.5, rel=0.4)
    assert right["recent_slope_low"] < -0.4
    assert 4000 < right["advised_length"] < 25_000
    assert result.summary["coverage"][:2].isna().all()
    assert wrong["biased"]
    assert wrong["doubts"]


def test_the_closed_form_wins_and_a_conflict_is_reported(settings):
    text = "name,mean,mcse\nb[1],1.3,0.01\nb[4],4,0.01\n"
    result = run_quietly(settings(text, exact=True))
    assert result.truth["truth"].tolist() == pytest.approx([1, 2, 3, 4], rel=1e-12)
    assert result.truth["method"].str.startswith("closed form").all()
    assert sum("conflicts with the exact 1" in warning for warning in result.warnings) == 1
    assert not result.advice["doubts"].any()


@pytest.mark.parametrize(
    ("text", "means", "note"),
    [
        ("name,mean,mcse\nb[0],7,1\nb[2],8,1\ntotal,9,1\n", [7, np.nan, 8, np.nan], ""),
        (",Mean,mcse_mean\nb[2],7,1\nb[4],8,1\n", [np.nan, 7, np.nan, 8], "counting from 1"),
        ("variable;mean;mcse\nb.2;7,5;1\n", [np.nan, 7.5, np.nan, np.nan], "counting from 1"),
        ("name,mean,mcse\nb[2],7,1\n", [np.nan, np.nan, 7, np.nan], "counting from 0"),
    ],
)
def test_indices_count_from_one_only_if_they_must(settings, text, means, note):
    study = Study(settings(text))
    np.testing.assert_array_equal(study.reference_of(study.cells[0]).means[0], means)
    assert note in " ".join(study.notes)
    assert bool(note) == bool(study.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mean\nb[0],1\n", "no column 'mcse'"),
        ("name,mean,mcse\nb[0],1,-1\n", "line 2, column 'mcse'"),
        ("name,mean,mcse\nb[0],one,1\nb[1],2,1\n", "line 2, column 'mean'"),
        ("name,mean,mcse\nb[0],1,1\nb[0],2,1\n", "also on line 2"),
        ("name,mean,mcse\nb[0],1,1\nb[4],2,1\n", "b is a vector of 4"),
        ("name,mean,mcse\nc,1,1\n", "none of the study's quantities"),
        ("b.1,b.2\n1.5,2.5\n2.5,1.1\n", "too few"),
        ("", "empty"),
    ],
)
def test_a_bad_file_is_refused_when_the_study_is_opened(settings, text, message):
    with pytest.raises(InputError, match=f"reference: .*trusted.csv.*{message}"):
        _ = Study(settings(text)).cells


def test_editing_the_file_changes_the_summary_but_no_sampling(settings, study, tmp_path):
    def plan(mean):
        path = study(**settings(f"name,mean,mcse\nb[0],{mean},0.1\n"))
        pipeline = Pipeline({"studies": [str(path)], "results": str(tmp_path / "results")})
        return pipeline.parts(path.stem), pipeline.stamp("summary", path.stem)

    (parts, stamp), (later_parts, later_stamp) = plan(1), plan(1.1)
    assert parts == later_parts
    assert stamp != later_stamp
