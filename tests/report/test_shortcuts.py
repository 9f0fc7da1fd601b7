"""Figures that take the shortcuts look as those of plain Matplotlib do."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from mcmc.plots.style import legend_below, logarithmic, panels, save, styled


def fill(figure, axes):
    x = np.linspace(1, 300, 50)
    axes[0].plot(1e7 + x, 1e-9 * np.sin(x), label="with offsets")
    axes[0].set(xlabel="Below", ylabel="Beside", title="Above")
    axes[1].plot(x, x**-2, label="logarithmic")
    logarithmic(axes[1])
    axes[1].invert_xaxis()
    axes[2].bar(["a", "b"], [1, -2])
    axes[2].tick_params(labelleft=False)
    axes[3].plot(x)
    axes[3].set_xticks([0, 20], ["tilted", "too"], rotation=30)
    legend_below(figure, axes)


@pytest.mark.parametrize("style", [{}, {"ytick.right": True, "xtick.direction": "in"}])
def test_the_pixels_are_the_same(style, tmp_path):
    with styled(style):
        quick, axes = panels(2, 2, height=2)
        plain, expected = Figure(figsize=quick.get_size_inches()), io.BytesIO()
        fill(quick, axes)
        fill(plain, list(plain.subplots(2, 2).flat))
        save(quick, tmp_path / "a.pdf", tmp_path / "a.png")
        plain.get_layout_engine().execute(plain)
        plain.set_layout_engine("none")
        plain.savefig(expected, format="png")
    expected.seek(0)
    assert np.abs(imread(tmp_path / "a.png") - imread(expected)).max() < 0.02
