"""What the chains look like."""

from matplotlib.figure import Figure

from mcmc.analysis.preview import Preview
from mcmc.plots import chains
from mcmc.plots.style import legend_below, panels, shorten
from mcmc.report.view import View

_MOST_ROWS = 6


def draws_figure(view: View, previews: dict[int, Preview]) -> tuple[Figure, str]:
    each = min(3, _MOST_ROWS // len(previews))
    rows = [(cell, k) for cell in previews for k in _coordinates(view, cell)[:each]]
    figure, axes = panels(len(rows), 2, height=1.6 + 0.9 / len(rows), width_ratios=(3, 2))
    for (cell, k), left, right in zip(rows, axes[::2], axes[1::2], strict=True):
        draws, layout = previews[cell], view.cells[cell].recipe.model.layout
        name = layout.row_names[layout.written[k]]
        chains.trace(left, draws.values[:, :1000, k], name)
        chains.density(right, draws.values[..., k], name, draws.log_weights, draws.density)
        left.set_title(shorten(view.names[cell], 60))
    legend_below(figure, axes, columns=5)
    length = max(draws.values.shape[1] for draws in previews.values())
    weighted = any(draws.log_weights is not None for draws in previews.values())
    exact = any(draws.density is not None for draws in previews.values())
    return figure, (
        f"The first replicates after burn-in: traces of up to {min(length, 1000):,} draws, and "
        f"histograms of up to {length:,}{', with any weights applied' * weighted}. "
        f"Chains that mix well agree with each other{' and with the exact density' * exact}."
    )


def _coordinates(view: View, cell: int) -> list[int]:
    """In the order written, but starting with those that the leading quantity mentions."""
    own = view.cells[cell]
    layout, formulas = own.recipe.model.layout, own.quantities.formulas
    leading = view.quantities[0]
    formula = formulas.get(leading) or formulas.get(leading.partition("[")[0], "0")
    mentioned = own.recipe.model.statement.mentions([formula])
    names = [layout.row_names[row].partition("[")[0] for row in layout.written]
    return sorted(range(len(names)), key=lambda k: names[k] not in mentioned)
