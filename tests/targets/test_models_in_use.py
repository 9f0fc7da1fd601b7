"""A stated model keeps its meaning through pickles, study files, sweeps, samplers and draws."""

import pickle
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from support import WALK
from targets.stated import STANDARD, STRICT, norm, recursion

import mcmc
from mcmc.study.document import Document
from mcmc.study.schema import schema
from mcmc.study.study import Study

pytestmark = STRICT

MODELS = Path(__file__).with_name("models")
REST = "samplers: {walk: {method: random_walk}}\nlengths: 10\nreplicates: 2\n"

WHOLE = {
    "variables": {
        "z": {"by": "g", "size": 2},
        "c": {"size": "K", "ordered": True, "lower": "-s"},
        "p": {"size": 2, "simplex": True},
    },
    "define": {"w": ["s", 1], "unused": "2 * s"} | recursion([["s", 0]], "f[t - 1] * p + z[g[t]]"),
    "prior": {"s": "exponential(rate)", "z": "normal(0, w)", "c": STANDARD},
    "likelihood": {"y": "normal(f @ c, s)"},
    "constants": {"K": 2, "rate": 1},
    "data": {"y": [1.5, 2, 0], "g": ["007", "7x", "007"], "spare": [1]},
}


def test_a_target_is_pickled_whole():
    target = mcmc.Target(**WHOLE)
    again, point = pickle.loads(pickle.dumps(target)), [1, 2, 3, 4, 0, 1, 0.25, 0.75, 2]
    assert again.names == target.names
    assert again._model.identity() == target._model.identity()
    assert again.log_density(point) == target.log_density(point) > -np.inf


def key_of(study, changes=(), **more):
    target = WHOLE | {name: WHOLE[name] | own for name, own in dict(changes).items()}
    return Study(study(target=target, **more)).cells[0].key


@pytest.mark.parametrize(
    ("changes", "matters"),
    [
        ({"define": {"unused": "3 * s"}}, False),
        ({"define": {"w": "[s,1.0]"}}, False),
        ({"prior": {"c": "normal( 0.0,1 )"}}, False),
        ({"data": {"spare": [2], "y": [1.5, 2.0, 0.0]}}, False),
        ({"define": {"w": ["s", 2]}}, True),
        ({"define": recursion([["s", 1]], "f[t - 1] * p + z[g[t]]")}, True),
        ({"prior": {"c": "normal(0, 2)"}}, True),
        ({"likelihood": {"y": "normal(f @ c, 2 * s)"}}, True),
        ({"data": {"y": [1.5, 2, 1]}}, True),
        ({"data": {"g": ["007", "7x", "7x"]}}, True),
    ],
)
def test_the_key_of_a_cell_changes_when_its_numbers_would(study, changes, matters):
    assert (key_of(study, changes) != key_of(study)) == matters


def test_a_definition_counts_where_a_quantity_uses_it(study):
    more = {"quantities": {"q": "unused"}}
    assert key_of(study, {"define": {"unused": "3 * s"}}, **more) != key_of(study, **more)


def test_numbers_that_are_labels_count_as_they_are_spelt():
    def identity(formula, g):
        data = {"g": g, "h": ["7", "007"]}
        prior, variables = {"z": STANDARD}, {"z": {"by": "h"}}
        return mcmc.Target(formula, variables, prior=prior, data=data)._model.identity()

    for formula, matters in ("sum(z[g])", True), ("sum(g == '7')", True), ("sum(g)", False):
        assert (identity(formula, ["7", "007"]) != identity(formula, ["007", "7"])) == matters


IN_PLACE = """\
target:
  data:
    y: [1.0, 1e-3, -2, true]
    s: 0.5
    g: [007, 1e5, "NA", no]
    h: [1.0, 2, 2.5, 1]
  variables: {z: {by: g}, w: {by: h}, b: {size: 1}}
  define: {d: 2}
  prior: {z: normal(0, 1), w: normal(0, d), b: normal(0, 1)}
  likelihood:
    y: normal(z[g] + w[h], s)
"""


def test_data_that_are_written_in_place(study):
    model = Study(study(IN_PLACE + REST)).cells[0].recipe.model
    labels = ["w[1]", "w[2]", "w[2.5]", "z[007]", "z[1e5]", "z[NA]", "z[no]"]
    assert model.layout.row_names[1:] == labels
    assert (model.data["y"].tolist(), model.data["s"].tolist()) == ([1, 1e-3, -2, 1], 0.5)


@pytest.mark.parametrize(
    "sweep",
    [
        "target.prior.w: [normal(0, 1), cauchy(0, d)]",
        "target.define.d: [1, 2 * s + 1, [1, 2, 3]]",
        "target.variables.b.size: [1, len(y), [2, 2]]",
        "target.likelihood.y: [normal(0, s), cauchy(0, s)]",
        "target.data.s: [0.5, 1e-3]",
        'target.data.g: [[007, 10-20, "1e5", pi], [7, 10-20, "1e5", pi], [7, -10, "1e5", pi]]',
        "target.data: [d.json, {y: [1, 2], s: 1, g: [01, 02], h: [pi, pi]}]",
    ],
)
def test_any_part_can_be_swept_and_the_saved_study_reads_back(study, sweep):
    study('{"y": [1], "s": 1, "g": ["a"], "h": ["b"]}', "d.json")
    first = Study(study(f"{IN_PLACE}{REST}sweep:\n  {sweep}"))
    written = next(iter(first._document.values["sweep"].values()))
    assert len({cell.key for cell in first.cells}) == len(written)
    again = Study(study(yaml.safe_dump(first.resolved, sort_keys=False), "again.yaml"))
    assert [cell.key for cell in again.cells] == [cell.key for cell in first.cells]
    labels = " ".join(name for cell in first.cells for name in cell.quantities.names)
    assert all(f"[{label}]" in labels for label in re.findall(r"pi|10-20|01|007", sweep))


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft202012Validator(schema())


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_schema_accepts_the_examples(validator, path):
    validator.validate({"target": yaml.safe_load(path.read_text())["target"]})


def test_the_schema_accepts_every_key_and_no_misspelt_one(validator, study):
    validator.validate(Document(study(target=WHOLE)).values)
    wrong = WHOLE | {"define": {"f": {"for": "t", "size": 2, "first": 0, "then": 0}}}
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(Document(study(target=wrong)).values)


def test_definitions_serve_in_every_formula_of_a_study(study):
    target = {"prior": {"a": STANDARD, "b": "normal(m, 1)"}, "define": {"m": "2 * a", "half": 0.5}}
    samplers = {
        "walk": WALK | {"scale": "half"},
        "direct": {"method": "direct", "distribution": {"a": STANDARD, "b": "normal(m, 2 * half)"}},
        "gibbs": {"method": "gibbs", "conditionals": {"b": "normal(m, 1)"}},
    }
    more = {
        "quantities": {"q": "m", "pair": ["m", "b"]},
        "truth": {"q": "half"},
        "start": {"a": "normal(half, 1)"},
    }
    cell = Study(study(target=target, samplers=samplers, **more)).cells[-1]
    assert (cell.recipe.sampler.scale, cell.truth) == (0.5, {"q": 0.5})
    assert cell.quantities.names == ["pair[0]", "pair[1]", "q"]
    for sampler, cause in [
        ({"method": "gibbs", "conditionals": {"a": "normal(m, 1)"}}, "cannot mention 'a'"),
        ({"method": "independence", "proposal": {"a": STANDARD, "b": "normal(m, 1)"}}, "'a'"),
    ]:
        with pytest.raises(mcmc.InputError, match=cause):
            Study(study(target=target, samplers={"own": sampler}))


def test_an_inverse_distribution_function_reads_drawn_variables_through_a_definition():
    target = mcmc.Target(variables=["x", "a"], define={"m": "10 * x"})
    draws = mcmc.sample(target, mcmc.Direct(inverse_cdf={"x": "5 + u", "a": "m + u"}), 20, seed=1)
    assert np.all(np.floor(draws["a"] - 10 * draws["x"]) == 0)


def test_reweighting_follows_constants_into_priors_and_definitions():
    def reweighted(prior, c):
        target = mcmc.Target(prior={"x": prior}, define={"w": "2 * c"}, constants={"c": 1})
        return mcmc.sample(target, mcmc.RandomWalk(reweight_from={"c": c}), 20, seed=1)

    draws = reweighted("normal(0, w)", 2)
    assert np.ptp(draws.log_weights - norm(draws["x"], 0, 2) + norm(draws["x"], 0, 4)) < 1e-12
    with pytest.raises(mcmc.InputError, match=r"reweight_from: .*leaves out part"):
        reweighted("uniform(0, w)", 0.5)


AWKWARD = ["$a_b$", "007", "1e5", "<b>", "NA", "a,b", "x]", "Ж"]


def test_draws_keep_their_shapes_and_labels():
    variables = {"A": {"by": "g", "size": 2}, "z": {"by": "g"}}
    prior = {"A": STANDARD, "z": STANDARD}
    target = mcmc.Target(variables=variables, prior=prior, data={"g": AWKWARD[::-1]})
    draws = pickle.loads(pickle.dumps(mcmc.sample(target, mcmc.RandomWalk(), 8, seed=1)))
    assert draws["A"].shape == (4, 8, 8, 2)
    for k, label in enumerate(AWKWARD):
        np.testing.assert_array_equal(draws[f"A[{label},1]"], draws["A"][..., k, 1])
        np.testing.assert_array_equal(draws[f"z[{label!r}]"], draws["z"][..., k])
    pytest.importorskip("arviz")
    posterior = draws.to_arviz().posterior
    np.testing.assert_array_equal(posterior["A"].sel(g="007"), draws["A"][:, :, 1])
    assert list(posterior["z"].g.values) == AWKWARD


def test_a_truth_and_a_tolerance_go_to_an_element_by_its_label(study):
    target = {"variables": {"z": {"by": "g"}}, "prior": {"z": STANDARD}, "data": {"g": AWKWARD}}
    more = {"truth": {"z": 0, "z['a,b']": 1}, "tolerance": {"z[x]]": 0.1}, "exact": False}
    (cell,) = Study(study(target=target, **more)).cells
    names = [f"z[{label}]" for label in AWKWARD]
    assert cell.quantities.names == names
    assert cell.truth == dict.fromkeys(names, 0) | {"z[a,b]": 1}
    assert cell.tolerance == {"z[x]]": 0.1}
