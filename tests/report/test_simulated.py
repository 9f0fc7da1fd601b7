"""The figures of a study on simulated data draw the numbers of its tables, whatever its shape."""

import numpy as np
import pytest
from support import run_quietly

from mcmc.plots.style import GREY
from mcmc.report.figures import figures_of
from mcmc.report.fit_figures import estimates_figure, zip_figure
from mcmc.report.power_figure import power_figure
from mcmc.report.rank_figure import rank_figure
from mcmc.report.recovery import power_answers
from mcmc.report.view import View
from mcmc.study.study import Study

TARGET = {
    "constants": {"n": 4},
    "prior": {"m": "normal(0, 1)"},
    "likelihood": {"y": "normal(m, 1)"},
}
SIZES = {"lengths": [200], "replicates": 200}


def direct(law):
    return {"method": "direct", "distribution": {"m": law}}


EXACT = {"exact": direct("normal(sum(y) / (n + 1), 1 / sqrt(n + 1))")}


def tables(**changes):
    study = {"target": TARGET, "simulate": {"rows": "n"}, "samplers": EXACT} | SIZES | changes
    view = View(Study(study), run_quietly(study))
    return view, view.recovery, view.fits


@pytest.fixture(scope="module")
def swept():
    sweep = {"simulate.values.m": [0, 1], "target.constants.n": [4, 32]}
    return tables(simulate={"rows": "n", "values": {"m": 1}}, sweep=sweep)


def test_power_and_width_are_drawn_with_their_errors(swept):
    view, recovery, _ = swept
    assert figures_of(view.study) == {"estimates", "coverage", "power"}
    figure, caption = power_figure(*swept)
    rows = recovery[recovery["simulate.values.m"] == 1]
    for axes, name in zip(figure.axes[2:], ("power", "width"), strict=True):
        line, bars = axes.lines[2:4]  # after those of the first value
        np.testing.assert_allclose(line.get_xydata(), rows[["target.constants.n", name]])
        bar = np.ptp(bars.get_ydata()[:2])
        assert bar == pytest.approx(2 * 1.96 * rows[f"{name}_mcse"].iloc[0])
    assert "false positives" in caption


def test_the_answer_brackets_the_number_of_rows(swept):
    null, effect = power_answers(*swept[:2])
    assert "(m = 0): nowhere" in null
    assert f"between n = 4 ({swept[1]['power'][2]:.1%} ± " in effect
    assert "and n = 32 (" in effect


def test_a_fixed_true_value_gets_a_histogram(swept):
    figure, caption = estimates_figure(*swept)
    assert [axes.lines[0].get_xdata()[0] for axes in figure.axes] == [0, 0, 1, 1]
    assert "histogram" in caption
    assert "dot" not in caption


def test_the_zip_has_its_misses_on_top(swept):
    for axes, coverage in zip(zip_figure(*swept)[0].axes, swept[1]["coverage"], strict=True):
        grey, orange = (
            line.get_xydata().reshape(-1, 3, 2)[:, :2]  # (stroke, end, x or y)
            for line in axes.lines
            if line.get_linestyle() == "-"
        )
        assert axes.lines[0].get_color() == GREY
        assert grey[..., 1].max() < orange[..., 1].min(initial=np.inf)
        assert len(grey) / (len(grey) + len(orange)) == pytest.approx(coverage)
        assert ((orange[:, 0, 0] > 0) | (orange[:, 1, 0] < 0)).all()


def test_the_one_bad_curve_among_many_is_shown_and_leaves_its_band():
    target = TARGET | {"variables": {"m": {"size": 12}}}
    law = "normal(y / 2 + shift, sqrt(0.5))"
    target |= {"constants": {"n": 12}, "data": {"shift": [0] * 9 + [0.7, 0, 0]}}
    view, recovery, fits = tables(target=target, samplers={"off": direct(law)})
    assert figures_of(view.study) == {"estimates", "coverage", "ranks"}
    figure, caption = rank_figure(view, recovery, fits)
    curves = {axes.get_title().split("\n")[1]: axes.lines[1:] for axes in figure.axes}
    assert len(curves) == 4
    for title, (_, dots) in curves.items():
        assert bool(len(dots.get_xdata())) == title.endswith("no")
    x, y = curves["m[9]: no"][0].get_data()
    ranks = fits.loc[fits["quantity"] == "m[9]", "rank"].to_numpy()
    np.testing.assert_allclose(x + y, [np.mean(ranks < j) for j in range(len(x))])
    assert "room for 4" in caption
    assert "shows 6 of" in estimates_figure(view, recovery, fits)[1]


def test_failed_fits_are_counted_in_every_caption():
    target = TARGET | {"likelihood": {"y": "normal(0, m + 1)"}}
    sweep = {"target.prior.m": ["normal(0, 1)", "cauchy(0, 1)"]}
    view, recovery, fits = tables(
        target=target, samplers={"it": direct("uniform(0, 1)")}, sweep=sweep
    )
    failed = recovery.loc[recovery["quantity"] == "m", "failed"].sum()
    assert failed
    none = recovery.assign(failed=recovery["replicates"], width=np.nan, power=np.nan)
    for draw in (estimates_figure, zip_figure, rank_figure, power_figure):
        assert f"Of 400 fits, {failed} failed" in draw(view, recovery, fits)[1]
        assert "No fit" in draw(view, none, fits.assign(estimate=np.nan))[1]
    assert "beyond the axes" in estimates_figure(view, recovery, fits)[1]
    assert not power_answers(view, recovery)
