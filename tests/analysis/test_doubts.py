"""Each doubt, beside a sound study that looks much like it."""

import numpy as np
import pytest
from support import WALK, outside, run_quietly

import mcmc
from mcmc.analysis.doubts import DOUBTS
from mcmc.report.answers import answers
from mcmc.report.view import View
from mcmc.runs.recipe import Recipe
from mcmc.study.study import Study

SLICE = {"method": "slice", "width": 3}


def drawing(method, law):
    key = {"direct": "distribution", "gibbs": "conditionals"}.get(method, "proposal")
    return {"method": method, key: law if isinstance(law, dict) else {"z": law}}


@pytest.fixture
def judged(study):
    """The advice on one quantity, and the warnings. There is no truth."""

    def run(density, sampler, quantity="z[0]", z=None, **changes):
        target = {"variables": {"z": {"size": 4} | (z or {})}, "log_density": density}
        settings = {"target": target, "samplers": {"one": sampler}, "replicates": 100}
        settings |= {"quantities": {"q": quantity}, "tolerance": {"q": 0.005}, "lengths": 4000}
        settings |= {"exact": False}
        result = run_quietly(study(**settings | changes))
        return result.advice.iloc[0], " ".join(result.warnings)

    return run


def assert_doubted(found, kind, words=""):
    row, warnings = found
    assert kind in row["doubts"].split()
    assert row["error_bars"] != "trusted"
    assert np.isnan(row["advised_length"])
    assert words in warnings
    assert (DOUBTS[kind].remedy or DOUBTS[kind].words) in warnings


def assert_sound(found):
    row, warnings = found
    assert not warnings
    assert row["advised_length"] > 0


NORMAL = "-sum(z**2) / 2"


@pytest.mark.parametrize("size", [1, 4])
@pytest.mark.parametrize(
    ("df", "quantity", "kind"),
    [
        (1, "z[0]", "no_mean"),
        (2, "z[0]", "no_variance"),
        (4, "z[0]**2", "no_variance"),
        (30, "exp(z[0]**2)", "no_mean"),
        (3, "z[0]", ""),
        (1, "z[0] > 1", ""),
    ],
)
def test_a_missing_moment(judged, size, df, quantity, kind):
    density, law = f"sum(student_t_logpdf(z, {df}, 0, 1))", f"student_t({df}, 0, 1)"
    found = judged(density, drawing("direct", law), quantity, {"size": size})
    assert_doubted(found, kind) if kind else assert_sound(found)


def test_heavy_tails_are_seen_in_the_draws_where_no_line_shows_them(judged):
    assert_doubted(judged(None, drawing("direct", "cauchy(0, 1)")), "no_mean", "does not exist")
    assert_doubted(judged(NORMAL, drawing("direct", "normal(0, 1)"), "z[0] / z[1]"), "no_mean")
    assert_doubted(judged(None, drawing("direct", "student_t(1.5, 0, 1)")), "no_variance")
    assert_sound(judged(None, drawing("direct", "lognormal(0, 1)")))


def test_a_tail_that_only_the_coordinates_together_have(judged):
    assert_doubted(judged("-3 * log1p(sum(z**2) / 2)", SLICE), "no_variance")  # t with 2 df


RIDGE = "-(z[0] + 3 * z[1])**2 - sum(z[2:]**2)"
LOGISTIC = "-softplus(z[0] - 2 * z[1] + z[2]) - softplus(2 * z[1] - z[0]) - sum(z[2:]**2)"


@pytest.mark.parametrize(
    ("density", "z", "words"),
    [
        ("-sum(z[1:]**2)", {}, "along z[0]"),
        ("-sum(log(z) + z)", {"lower": 0}, "along z[0]"),
        (RIDGE, {}, "along z[0], z[1]."),
        (LOGISTIC, {}, "along z[0], z[1]."),
        ("-softplus(z[0] - z[1]) - softplus(z[1] - 2 * z[0]) - sum(z[2:]**2)", {}, "along"),
    ],
    ids=["flat", "at a bound", "a ridge", "collinear", "separation"],
)
def test_an_improper_density(judged, density, z, words):
    assert_doubted(judged(density, WALK, "z[3]", z), "improper", words)


def test_a_vague_prior_is_proper(judged):
    row, _ = judged(f"{RIDGE} + normal_logpdf(z[0], 0, 1e6)", WALK, "z[3]")
    assert "improper" not in row["doubts"]


HALF = drawing("independence", "exponential(1)")


@pytest.mark.parametrize(
    ("sampler", "z", "words"),
    [
        (HALF, {}, "z[0] only from 0 to inf, and about 50%"),
        (drawing("metropolis_hastings", "lognormal(log(z), 0.5)"), {}, "only from 0"),
        (drawing("independence", "uniform(-3, 3)"), {}, "0.3% of the mass"),
        ({"method": "cycle", "of": [HALF, drawing("independence", "uniform(-1, 1)")]}, {}, "-1"),
        (drawing("independence", "binomial(2, 0.5)"), {"integer": True, "lower": 0}, "0 to 2"),
    ],
)
def test_a_proposal_that_falls_short(judged, sampler, z, words):
    assert_doubted(judged(NORMAL, sampler, z=z, start={"z": 1}), "reach", words)


def test_proposals_that_reach_everything(judged):
    start = {"start": {"z": 1}, "burn_in": 500}
    assert_sound(judged(NORMAL, {"method": "mixture", "of": [HALF, SLICE]}, **start))
    assert_sound(judged(NORMAL, drawing("metropolis_hastings", "uniform(z - 2, z + 2)"), **start))
    assert_sound(judged(NORMAL, HALF, z={"lower": 0}, **start))
    assert_sound(judged("sum(exponential_logpdf(z, 1.2))", HALF, **start))


PAIR = {"variables": ["x", "y"], "log_density": "-x**2 / 2 - (y - 0.6 * x)**2 / 1.28"}
GIVEN_X = "normal(0.6 * x, 0.8)"


def test_a_conditional_that_contradicts_the_density(judged):
    found = judged(NORMAL, drawing("gibbs", "normal(0, 2)"), "z[0]**2")
    assert_doubted(found, "conditional", "'z' does not follow normal(0, 2)")
    wrong = drawing("gibbs", {"x": "normal(0.6 * y, 0.64)", "y": GIVEN_X})
    assert_doubted(judged(None, wrong, "x", target=PAIR), "conditional", "'x' does not")
    backwards = drawing("gibbs", {"x": "normal(0, 1)", "y": GIVEN_X}) | {"order": ["y", "x"]}
    assert_doubted(judged(None, backwards, "x * y", target=PAIR), "conditional")


def test_conditionals_that_are_truncated_rounded_or_collapsed(judged):
    assert_sound(judged(NORMAL, drawing("gibbs", "normal(0, 1)"), z={"lower": -1}))
    assert_sound(judged("-sum(z**2)", drawing("gibbs", "normal(0, 0.707)")))
    collapsed = drawing("gibbs", {"x": "normal(0, 1)", "y": GIVEN_X})
    assert_sound(judged(None, collapsed, "x * y", target=PAIR))


def test_samplers_taken_on_trust_are_checked_against_the_density(judged, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def draw(generator, target, length, sd):\n"
        "    return generator.normal(0, sd, (length, target.dimension))\n"
    )

    def mine(sd):
        own = {"method": "python", "function": "mine.py:draw", "settings": {"sd": sd}}
        return judged(NORMAL, own, "z[0]**2", replicates=32)

    assert_doubted(mine(1.05), "wrong_law", "slice samplers that start from them")
    assert_sound(mine(1))
    assert_doubted(judged(NORMAL, drawing("direct", "normal(0, 1.05)"), "z[0]**2"), "wrong_law")
    target = {"variables": {"z": {"size": 4}}, "log_density": NORMAL, "normalized": True}
    found = judged(None, drawing("importance", "normal(0, 1.2)"), "z[0]**2", target=target)
    assert_doubted(found, "wrong_law", "integrates to 39.")


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("-point[0] ** 2 / 2 + np.random.random()", "unrepeatable"),
        ("np.log(np.exp(-point[0] ** 2 / 2 - 742))", "underflow"),
    ],
)
def test_a_python_density_that_cannot_be_relied_on(study, tmp_path, body, kind):
    (tmp_path / "own.py").write_text(f"import numpy as np\ndef f(point):\n    return {body}\n")
    target = {"variables": ["x"], "python": "own.py:f"}
    result = run_quietly(study(target=target, exact=False, lengths=200, replicates=16))
    assert kind in result.advice["doubts"].item()
    assert sum(DOUBTS[kind].words in warning.lower() for warning in result.warnings) == 1


def test_the_sampler_that_missed_a_mode_is_blamed_and_not_the_one_that_found_it(study):
    modes = {"variables": ["x"], "log_density": "logaddexp(-x**2 / 2, -(x - 30)**2 / 2)"}
    samplers = {"walk": WALK, "jump": drawing("independence", {"x": "normal(15, 20)"})}
    result = run_quietly(study(target=modes, samplers=samplers, lengths=5000, exact=False))
    assert result.advice.set_index("sampler")["doubts"].to_dict() == {"walk": "missed", "jump": ""}


def test_a_quantity_that_feels_the_last_float(judged):
    vague = drawing("direct", "gamma(0.001, 1)")
    assert_doubted(judged(None, vague, "log(z[0])"), "underflow", "Make the logarithm the variable")
    assert_sound(judged(None, vague, "z[0] < 1e-100"))


def test_strays_are_named(study):
    far = {"variables": ["x"], "log_density": "logaddexp(-x**2 / 2, -(x - 40)**2 / 2)"}
    result = run_quietly(
        study(target=far, start={"x": "uniform(-5, 21)"}, replicates=200, burn_in=500, exact=False)
    )
    strays = result.replicates.query("length == 1000 and estimate > 20")["replicate"]
    assert 0 < len(strays) < 30
    assert "stray" in result.advice["doubts"].item()
    assert ", ".join(map(str, strays[:10])) in " ".join(result.warnings)


def test_a_stuck_replicate_is_named_though_its_estimate_is_ordinary(study):
    trap = {"variables": ["x"], "log_density": "where(abs(x) < 1e-9, 30, -x**2 / 2)"}
    start = {"x": "binomial(1, 0.97)"}
    result = run_quietly(study(target=trap, start=start, replicates=200, exact=False))
    stuck = result.replicates.query("length == 1000 and acceptance == 0")["replicate"]
    assert f" {', '.join(map(str, stuck[:10]))}" in " ".join(result.warnings)
    assert result.advice["doubts"].item() == "stray"


def test_the_walk_on_the_centred_eight_schools_is_doubted_alone(study):
    settings = Study(outside("faults/centred_schools.yaml")).resolved
    settings["target"]["data"] = str(outside("outside/posteriors/eight_schools.csv"))
    del settings["samplers"]["slice"]
    for seed in range(5):
        advice = run_quietly(study(**settings | {"seed": seed})).advice.set_index("quantity")
        assert advice.loc["tau", "doubts"]


def test_a_bias_above_the_tolerance_withholds_the_length(study):
    density = "logaddexp(normal_logpdf(x, 0, 1), log(0.0002) + normal_logpdf(x, 40, 1))"
    sizes = {"burn_in": 500, "lengths": [1000, 10_000], "replicates": 400}

    def advice(tolerance):
        target = {"variables": ["x"], "log_density": density}
        return run_quietly(study(target=target, tolerance={"x": tolerance}, **sizes)).advice.iloc[0]

    assert advice(0.002)[["doubts", "advised_basis"]].tolist() == ["bias", "withheld"]
    row = advice(0.014)  # the bias takes up a third of the squared tolerance
    variance = row["rmse"] ** 2 - row["bias"] ** 2
    assert row["advised_length"] == pytest.approx(
        1e4 * variance / (0.014**2 - row["bias"] ** 2), rel=0.01
    )


@pytest.mark.parametrize("exact", [True, False])
def test_the_advised_burn_in_removes_the_bias_of_the_start(study, exact):
    settings = {"start": {"x": 100}, "replicates": 100, "lengths": 4000, "exact": exact}
    path = study(**settings, burn_in=10)
    result = run_quietly(path)
    advised = result.advice["advised_burn_in"].item()
    assert result.advice["doubts"].item()
    assert 100 < advised < 1000  # a step gains about one
    assert f"burn_in of {advised:,.0f}" in answers(View(Study(path), result))["How long?"][0]
    again = run_quietly(study(**settings, burn_in=int(advised)))
    assert not again.warnings
    assert again.advice["advised_burn_in"].item() == advised


def test_runs_that_never_settle_get_no_burn_in(study):
    result = run_quietly(study(start={"x": 10_000}, exact=False))
    assert result.advice["advised_burn_in"].isna().all()


def test_a_remedy_names_only_what_the_sampler_has():
    model = mcmc.Target(prior={"x": "normal(0, 1)"})._model
    walk, smc, own = (
        Recipe(model, sampler, {}, 0, 1)
        for sampler in (
            mcmc.RandomWalk(),
            mcmc.Smc(),
            mcmc.PythonSampler(function=lambda g, t, n: 0),
        )
    )
    for kind in "rate", "bias":
        assert "burn_in" in DOUBTS[kind].tailored(walk)
        assert "burn_in" not in DOUBTS[kind].tailored(smc)
    assert DOUBTS["bias"].tailored(own).endswith("check its code.")
    board = mcmc.Target(model="chessboard", constants={"size": 5, "K": 1})._model
    for kind in "rate", "disagree", "bias":
        plain, reweighted = (
            DOUBTS[kind].tailored(Recipe(board, mcmc.Flip(reweight_from=source), {}, 0, 1))
            for source in (None, {"K": 0})
        )
        assert "reweight_from" in reweighted
        assert "tempering" not in plain + reweighted
