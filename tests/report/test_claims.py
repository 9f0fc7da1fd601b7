import numpy as np
import pytest

from mcmc.report.claims import Printed, judged, threshold

rng = np.random.default_rng(1)


def verdict(claim):
    return judged([claim])[0]["verdict"]


def printed(value):
    return Printed("Text", "claim", f"{value:.12f}")


@pytest.mark.parametrize("kind", ["one_run", "mean_of", "variance_of"])
def test_z_is_standard_when_the_text_did_what_we_do(kind):
    scores = []
    for theirs, ours in rng.gamma(9, size=(2000, 2, 500)):
        figure = {
            "one_run": theirs[0],
            "mean_of": theirs.mean(),
            "variance_of": theirs.var(ddof=1),
        }[kind]
        count = () if kind == "one_run" else (500,)
        scores.append(getattr(printed(figure), kind)(*count, ours)["z"])
    assert abs(np.mean(scores)) < 5 / 2000**0.5
    assert np.std(scores) == pytest.approx(1, abs=0.1)


def test_the_bound_allows_for_the_number_of_comparisons():
    claim = printed(3).one_run(rng.normal(size=10_000))
    assert threshold([claim]) == pytest.approx(1.96, abs=1e-3)
    assert verdict(claim) == "differs"
    assert {row["verdict"] for row in judged([claim] * 100)} == {"agrees"}


def test_a_fixed_figure_is_right_to_its_last_digit():
    assert verdict(Printed("Text", "sd", "6.324").fixed(40**0.5)) == "agrees"
    assert verdict(Printed("Text", "sd", "6.323").fixed(40**0.5)) == "differs"
    assert verdict(Printed("Text", "count", "64", "free_squares").fixed(169)) == "erratum"
    assert verdict(Printed("Text", "count", "169", "free_squares").fixed(169)) == "agrees"
    assert verdict(Printed("Text", "count", "169").fixed(168.5, bound="lower")) == "differs"
