import numpy as np
import pytest

from mcmc.report.claims import Printed, explained, judged, threshold
from mcmc.report.exhibit import Exhibit
from mcmc.study.study import Overrides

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
    claim = printed(103).one_run(rng.normal(100, size=10_000))
    assert threshold([claim]) == pytest.approx(1.96, abs=1e-3)
    assert verdict(claim) == "differs"
    assert {row["verdict"] for row in judged([claim] * 100)} == {"agrees"}


def test_a_fixed_figure_is_right_to_its_last_digit():
    assert verdict(Printed("Text", "sd", "6.324").fixed(40**0.5)) == "agrees"
    assert verdict(Printed("Text", "sd", "6.323").fixed(40**0.5)) == "differs"
    assert verdict(Printed("Text", "sd", "6.325").fixed(40**0.5)) == "agrees"
    assert verdict(Printed("Text", "sd", "6.325").fixed(6.3241)) == "differs"
    assert verdict(Printed("Text", "mean", "-6.324").fixed(-(40**0.5))) == "agrees"
    assert verdict(Printed("Text", "count", "169").fixed(169.4)) == "differs"


def test_what_could_not_have_failed_is_not_counted_but_may_still_differ():
    normals = rng.normal(size=5000)
    assert verdict(printed(0.613).one_run(normals)) == "uncounted"
    assert verdict(printed(6.13).one_run(normals)) == "differs"
    assert verdict(Printed("Text", "one digit", "0.1").fixed(0.14)) == "uncounted"
    bound, sum_ = Printed("Text", "count", "169"), Printed("Text", "2 + 2", "4", uncounted="A sum.")
    assert verdict(bound.fixed(275, bound="lower")) == "uncounted"
    assert verdict(bound.fixed(168.5, bound="lower")) == "differs"
    assert [verdict(sum_.fixed(ours)) for ours in (4, 5)] == ["uncounted", "differs"]


@pytest.mark.parametrize("ours", [np.nan, 0.0])
def test_runs_that_are_undefined_or_stuck_differ(tmp_path, ours):
    page = Exhibit(tmp_path, Overrides())
    page.claim(printed(1).one_run(np.full(10, ours)), printed(1).one_run([ours]))
    assert [row["verdict"] for row in judged(page.claims)] == ["differs"]


@pytest.mark.parametrize(
    ("ours", "mistaken", "expected"),
    [(169, 64, "erratum"), (144, 64, "differs"), (169, 49, "differs"), (169, None, "differs")],
)
def test_an_erratum_needs_the_error_to_give_the_text_and_ours_to_be_right(ours, mistaken, expected):
    count = Printed("Text", "count", "64", "free_squares")
    noise = np.linspace(-1, 1, 100)
    for compare in (
        lambda value: count.fixed(value, exact=169),
        lambda value: count.one_run(value + noise, 169),
    ):
        claim = explained(compare(ours), compare(mistaken)) if mistaken else compare(ours)
        assert verdict(claim) == expected


def test_an_erratum_needs_an_exact_value_and_a_sharp_explanation():
    count, noise = Printed("Text", "count", "64", "free_squares"), np.linspace(-1, 1, 100)
    assert verdict(explained(count.fixed(169), count.fixed(64))) == "differs"
    assert verdict(explained(count.one_run(169 + noise), count.one_run(64 + noise))) == "differs"
    vague = count.one_run(64 + 100 * noise)
    assert verdict(explained(count.one_run(169 + noise, 169), vague)) == "differs"
