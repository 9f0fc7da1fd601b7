"""The look of every figure. All text is literal: a dollar sign in a name starts no mathematics."""

import math
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.files.atomic import atomic
from mcmc.formatting import superscript
from mcmc.plots.shortcuts import Panel, remembering

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
)
BLACK, GREY = "#111111", "#808080"
MARKERS = "osD^vP<X>*"


def dashed(colour: Any) -> dict[str, Any]:
    """The line for a truth or a theory."""
    return {"color": colour, "linestyle": "--", "linewidth": 1.1}


EXACT = dashed(BLACK)
MARK: dict[str, Any] = EXACT | {"linestyle": ":"}  # a goal or a threshold

_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": mpl.cycler(color=PALETTE),  # type: ignore[attr-defined]
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "axes.titley": 1.0,
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "font.size": 9.5,
    "grid.color": "#e8e8e8",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "text.parse_math": False,
}


@contextmanager
def styled(overrides: Mapping[str, Any] | None = None) -> Iterator[None]:
    settings: Any = {**_STYLE, **(overrides or {})}
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        yield


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.4, managed: bool = False, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its axes, row by row. `height` is that of a row, in inches.

    A `managed` figure belongs to pyplot, so that notebooks and `plt.show()` display it.
    """
    size = (7.6, height * rows)
    if managed:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size)
    else:
        figure = Figure(figsize=size)
        FigureCanvasAgg(figure)  # so the layout and the PNG share their measures of the text
        options["subplot_kw"] = {"axes_class": Panel}
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each sampler, which follows from its name unless another has taken it."""
    chosen: dict[str, str] = {}
    for name in sorted(set(names)):
        first = zlib.crc32(name.encode())
        rotated = [*(PALETTE[(first + k) % 4] for k in range(4)), *PALETTE[4:]]  # boldest first
        chosen[name] = min(rotated, key=list(chosen.values()).count)
    return chosen


def shades(count: int) -> Floats:
    """Colours for lines that have an order, from dark to light."""
    found: Floats = mpl.colormaps["viridis"](np.linspace(0, 0.85, count))
    return found


def shorten(text: str, limit: int = 48) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def bars(
    axes: Axes, x: ArrayLike, y: ArrayLike, to_x: ArrayLike, to_y: ArrayLike, **style: Any
) -> None:
    """Separate strokes from (x, y) to (to_x, to_y). As one line they cost a tenth of `vlines`."""
    ends = np.broadcast_arrays(x, to_x, np.nan, y, to_y, np.nan)  # NaN lifts the pen
    across, up = (np.column_stack(own).ravel() for own in (ends[:3], ends[3:]))
    axes.plot(across, up, solid_capstyle="butt", snap=True, **style)


def legend_below(figure: Figure, axes: Iterable[Axes], columns: int = 3) -> None:
    """One legend for all of `axes`."""
    entries: dict[str, Any] = {}
    for own in axes:
        handles, labels = own.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = 2 if max(map(len, entries)) > 30 else columns
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


class _LogTicks(ticker.Locator):
    """Decades; or, over a short range, round numbers between them."""

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        decades = math.log10(high / low)
        if decades < 0.7:
            return ticker.MaxNLocator(5).tick_values(low, high)
        between = (1, 2, 5) if decades < 1.6 else (1, 3) if decades < 2.3 else (1,)
        return ticker.LogLocator(subs=between, numticks=8).tick_values(low, high)

    def nonsingular(self, v0: float, v1: float) -> Any:
        locator = ticker.LogLocator()
        locator.axis = self.axis
        return locator.nonsingular(v0, v1)


def _log_label(value: float, position: int | None) -> str:
    if value <= 0 or 1e-3 <= value < 1e4:
        return f"{value:g}"
    exponent = math.floor(math.log10(value) + 1e-9)
    mantissa = f"{value / 10.0**exponent:.3g}"
    return ("" if mantissa == "1" else f"{mantissa}×") + "10" + superscript(exponent)


def logarithmic(axes: Axes, which: Literal["x", "y", "xy"] = "xy") -> None:
    for name in which:
        axis: Axis = getattr(axes, f"{name}axis")
        getattr(axes, f"set_{name}scale")("log")
        axis.set_major_locator(_LogTicks())
        axis.set_major_formatter(ticker.FuncFormatter(_log_label))
        axis.set_minor_locator(ticker.NullLocator())


_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
}


def save(figure: Figure, *paths: Path) -> None:
    """In the format of each path's suffix. The same figure always gives the same bytes."""
    # With the setting on, each savefig would bring the engine back, and the next lay it out again.
    with remembering(), mpl.rc_context({"figure.constrained_layout.use": False}):
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        for path in paths:
            kind = path.suffix.removeprefix(".").lower()
            with atomic(path) as stream:
                figure.savefig(stream, format=kind, **_SAVING.get(kind, {}))
