"""A study that is a model and nothing else: its defaults, its posterior and its draws."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import STUDY, WALK, command, run_quietly

import mcmc
import mcmc.cli
from mcmc.analysis.preview import preview, save_draws, thinned
from mcmc.files.draws import read_draws
from mcmc.formatting import supported
from mcmc.report.posterior import posterior_table, verdicts
from mcmc.report.view import View
from mcmc.study.study import Study

RATE = {
    "data": {"y": [3, 0, 4]},
    "prior": {"rate": "gamma(2, 1)"},
    "likelihood": {"y": "poisson(rate)"},
}
SMALL = {"lengths": [100, 1000], "replicates": 32}
SHORT = {"lengths": 200, "replicates": 12, "burn_in": 200}


def normals(size):
    return {"variables": {"z": {"size": size}}, "prior": {"z": "normal(0, 1)"}}


def assert_describes(row, law):
    exact = {"mean": law.mean(), "sd": law.std(), "lower": law.ppf(0.025), "upper": law.ppf(0.975)}
    for name, value in exact.items():
        assert abs(row[name] - value) <= 5 * row[f"{name}_mcse"] < 0.5 * law.std(), name


def shown(given):
    result = run_quietly(given)
    view = View(Study(given), result)
    return (
        result.posterior,
        posterior_table(view, view.posterior)[0],
        verdicts(view, view.posterior),
    )


@pytest.mark.parametrize(
    ("target", "methods"),
    [
        (RATE, {"nuts": "nuts", "walk": "random_walk"}),
        (normals(600), {"nuts": "nuts", "barker": "barker"}),
        ({"prior": {"k": "poisson(3)"}}, {"slice": "slice", "walk": "random_walk"}),
        ({"prior": {"k": "poisson(3)", "x": "normal(k, 1)"}}, {"nuts": "cycle", "walk": "cycle"}),
        ({"model": "chessboard", "constants": {"size": 4}}, {"flip": "flip"}),
        (
            {"variables": {"z": {"size": 600}}, "python": lambda z: -z @ z / 2},
            {"slice": "slice", "walk": "random_walk"},
        ),
    ],
)
def test_the_samplers_suit_the_target(target, methods):
    cells = Study({"target": target}).cells
    assert {cell.sampler: cell.recipe.sampler._method for cell in cells} == methods
    assert all(cell.recipe.burn_in >= 1000 and 32 <= cell.replicates <= 512 for cell in cells)


def test_what_a_study_sets_is_kept_and_the_choices_can_be_swept():
    sweep = {"target.constants.d": [2, 600, 3], "samplers.nuts.max_depth": [5, 6]}
    given = {"target": normals("d") | {"constants": {"d": 2}}, "burn_in": 70, "sweep": sweep}
    cells = Study(given).cells
    assert [cell.sampler for cell in cells] == 3 * ["barker"] + 6 * ["nuts"]
    assert {cell.recipe.burn_in for cell in cells} == {70}
    (cell,) = Study({"target": RATE, "samplers": {"walk": WALK}}).cells
    assert (cell.recipe.burn_in, cell.lengths, cell.replicates) == (0, [250, 1000, 4000], 512)


def test_the_new_study_is_a_model_alone_and_its_suggestions_are_valid(study):
    text = Path(mcmc.cli.__file__).with_name("template.yaml").read_text(encoding="utf-8")
    assert Study(study(text)).defaulted == ["samplers", "lengths", "replicates"]
    whole = re.sub(r"(?m)^( *)# (?= *[a-z_.]+: |\w+:$)", r"\1", text)
    assert len(Study(study(whole)).cells) == 5


def test_a_target_with_no_density_must_name_a_sampler():
    with pytest.raises(mcmc.InputError, match=r"samplers: none can be chosen.*direct, gibbs"):
        Study({"target": {"variables": ["x"]}})


def test_a_model_alone_prints_and_saves_its_posterior(study, tmp_path):
    path = study(json.dumps({"target": RATE}))
    printed = command("mcmc", "run", path, "--cores", 1, cwd=tmp_path)
    folder = tmp_path / "results" / "mine"
    result = mcmc.load_result(folder)
    assert_describes(result.posterior.iloc[0], stats.gamma(9, scale=1 / 4))
    assert not result.warnings
    for text in (printed, (folder.parent / "index.html").read_text(encoding="utf-8")):
        assert text.index("95% interval") < text.index("No sign of trouble") < text.index("RMSE")
    diagnosis = command("mcmc", "diagnose", folder / "draws.csv", cwd=tmp_path)
    assert "4 chain(s) of 1,000 draws" in diagnosis
    again = Study(folder / "study.yaml").cells
    assert [cell.key for cell in again] == [cell.key for cell in Study(path).cells]


def test_variables_that_are_no_quantities_and_a_sampler_that_is_stuck():
    given = SMALL | {
        "target": RATE,
        "quantities": {"high": "rate > 2"},
        "samplers": {"a_timid": WALK | {"scale": 1e-3}, "walk": WALK},
        "burn_in": 200,
    }
    posterior, _, (verdict,) = shown(given)
    assert_describes(posterior.iloc[0], stats.gamma(9, scale=1 / 4))
    assert verdict.startswith("No sign of trouble: 32 independent runs of walk")
    del given["samplers"]["walk"]
    assert shown(given)[2][0].startswith("Not to be trusted")


def test_weights_count_and_each_swept_target_has_its_rows():
    given = SMALL | {
        "target": RATE | {"prior": {"rate": "gamma(a, 1)"}, "constants": {"a": 2}},
        "samplers": {"wide": {"method": "importance", "proposal": {"rate": "exponential(0.3)"}}},
        "sweep": {"target.constants.a": [2, 8]},
    }
    posterior, table, _ = shown(given)
    for (_, row), shape in zip(posterior.iterrows(), (9, 15), strict=True):
        assert_describes(row, stats.gamma(shape, scale=1 / 4))
    assert list(table["From"]) == ["wide (a = 2)", "wide (a = 8)"]


def test_a_count_has_whole_ends_and_a_mean_that_does_not_exist_is_not_given():
    table = shown({"target": {"prior": {"k": "poisson(3)"}}, "replicates": 32})[1]
    assert table["95% interval"][0] == "0 to 7"
    posterior, table, (verdict,) = shown({"target": {"prior": {"x": "cauchy(0, 1)"}}} | SHORT)
    assert posterior[["mean", "sd"]].isna().all(axis=None)
    assert (table["Mean"][0], verdict[:17]) == ("", "Not to be trusted")


def test_a_test_of_samplers_has_no_posterior():
    assert run_quietly(STUDY).posterior is None


def test_thinned_draws_are_those_of_the_study():
    (cell,) = Study(STUDY | {"thin": 2}).cells
    whole = preview(cell).values
    np.testing.assert_array_equal(thinned(cell, 4, 1000, 100).values, whole[:, 9::10])


def test_awkward_names_survive_the_file(tmp_path):
    labels = ["North Ash", 'a "b"; c', "x,y"]
    variables = {"z": {"by": "site"}, "A": {"size": [1, 2]}}
    prior = dict.fromkeys(["z", "A", "chain"], "normal(0, 1)") | {"step": "poisson(3)"}
    target = {"variables": variables, "prior": prior, "data": pd.DataFrame({"site": labels})}
    (cell,) = Study(STUDY | {"target": target, "samplers": {"s": mcmc.Slice()}}).cells
    draws = thinned(cell, 4, 50, 50)
    save_draws(tmp_path / "draws.csv", cell, draws)
    read = read_draws(tmp_path / "draws.csv")
    assert read.names == [
        *(f"z[{label}]" for label in labels),
        "A[0,0]",
        "A[0,1]",
        "chain_",
        "step_",
    ]
    np.testing.assert_array_equal(read.values, draws.values)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(7.4321, 0.02, "7.43"), (7.4321, 0.05, "7.4"), (-0.001, 0.1, "0.0"), (12_345.6, 20, "12,350")],
)
def test_digits_stop_at_the_error(value, error, text):
    assert supported(value, error) == text
