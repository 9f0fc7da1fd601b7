"""The power and the intervals' width against each swept value."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mcmc.plots.style import MARK, logarithmic, panels, shorten
from mcmc.report.recovery import USUAL_POWER, extremes, left_out, of_the_user
from mcmc.report.sweep_lines import sweep_lines
from mcmc.report.view import View

_MOST_ROWS = 4


def power_figure(view: View, recovery: pd.DataFrame, fits: pd.DataFrame) -> tuple[Figure, str]:
    """A row for each key and quantity. A power that is always 1, as a scale's is, is not drawn."""
    keys, rows = [axis.name for axis in view.study.axes][:_MOST_ROWS], of_the_user(view, recovery)
    names = list(rows["quantity"].unique())
    shown = names[: _MOST_ROWS // len(keys)]
    rows = rows[rows["quantity"].isin(shown)].copy()
    for name, most in (("power", 1), ("width", None)):
        for end, margin in (("low", -1.96), ("high", 1.96)):
            rows[f"{name}_{end}"] = (rows[name] + margin * rows[f"{name}_mcse"]).clip(0, most)
    tested = rows.loc[rows["power"] < 1, "quantity"].unique()
    measures = ["power", "width"] if len(tested) else ["width"]
    figure, axes = panels(len(keys) * len(shown) or 1, len(measures), height=2.9)
    crowding, remaining = set(), iter(axes)
    for quantity, own in rows.groupby("quantity", sort=False):
        for key in keys:
            panel = dict(zip(measures, remaining, strict=False))
            crowding.add(sweep_lines(panel, view, own, key))
            panel[measures[0]].set_title(shorten(str(quantity)))
            panel["width"].set_ylabel("Mean width of the 95% interval")
            if 0 < 1e-6 * own["width"].max() < own["width_low"].min():
                logarithmic(panel["width"], "y")
            if power := panel.get("power"):
                power.axhline(USUAL_POWER, **MARK)
                power.set(ylabel="Power", ylim=(-0.03, 1.03))
                power.yaxis.set_major_formatter(PercentFormatter(1))
    if rows["width"].isna().all():
        return figure, f"No fit has both an interval and a true value.{left_out(recovery)}"
    first = tested[0] if len(tested) else shown[0]
    own = rows[rows["quantity"] == first]
    caption = f"The mean width of the 95% posterior interval for {first} {extremes(own, 'width')}. "
    if len(tested):
        caption += (
            f"The power, which is the share of intervals that leave out zero, "
            f"{extremes(own, 'power')}, and the dotted line is at {USUAL_POWER:.0%}. "
        )
        truths = fits[fits["quantity"].isin(shown)].groupby(["cell", "quantity"])["true_value"]
        if (truths.nunique() > 1).any():
            caption += "It is averaged over the true values that were drawn. "
        if ((truths.min() == 0) & (truths.max() == 0)).any():
            caption += "Where the true value is zero, it is the rate of false positives. "
    else:
        caption += "Every interval leaves out zero. "
    caption += "".join(sorted(crowding - {""})) or "Bars are 95% Monte Carlo intervals."
    if len(shown) < len(names):
        caption += f" The figure shows {len(shown)} of the {len(names):,} quantities."
    return figure, caption + left_out(recovery)
