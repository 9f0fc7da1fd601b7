"""Several chains from dispersed starts, with steps that are too short, right and too long."""

import mcmc
from mcmc import diagnostics
from mcmc.report.kit import EXACT, Exhibit, panels, rounded, trace

STARTS, LENGTH = [-10, -3, 3, 10], 1000


def exhibit(page: Exhibit) -> None:
    page.title = "Chains from dispersed starts"
    target = mcmc.Target("-x**2 / 2", ["x"])
    figure, axes = panels(1, 3, height=2.9, sharey=True)
    for own, scale in zip(axes, (0.1, 2.4, 100), strict=True):
        draws = mcmc.sample(
            target, mcmc.RandomWalk(scale=scale), LENGTH, start=STARTS, seed=page.seed
        )
        trace(own, draws["x"], "x")
        own.axhline(0, **EXACT)
        rhat = rounded(float(diagnostics.rhat(draws["x"][:, LENGTH // 2 :])))
        own.set_title(f"Sd {scale}: {draws.acceptance.mean():.0%} accepted\nR-hat {rhat}")
        own.label_outer()
    page.figure(
        "starts",
        figure,
        """Four walks on a standard normal, with three sizes of step. Chains that have forgotten
        their starts look alike. R-hat, here of the second halves, compares the spread between them
        with that within each, and should be under about 1.01.""",
    )
