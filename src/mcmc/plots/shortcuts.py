"""Sparing Matplotlib the work that it repeats, which is over half of a figure's cost.

This is the one way to its private parts. An override that a version does not call costs only time,
and a test holds the pixels to those of plain Matplotlib.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox

from mcmc.arrays import Floats


class _Stamping(Axis):
    """An axis that stamps one tick in every place. Matplotlib makes six artists for each place."""

    along: int  # 0 for x and 1 for y
    OFFSETTEXTPAD: int
    label_position: Any

    @property
    def _is_plain(self) -> bool:
        """Its ticks are all alike, and at the bottom or on the left."""
        tick, *others = self.majorTicks
        return (
            not (others or tick.tick2line.get_visible() or tick.label2.get_visible())
            and isinstance(self.get_minor_locator(), NullLocator)
            and self.label_position in ("bottom", "left")
        )

    def _shown(self) -> tuple[Floats, list[str], str]:
        """The places of the ticks in view, their labels, and the offset that those leave out."""
        places, formatter = np.asarray(self.get_majorticklocs(), float), self.get_major_formatter()
        labels, scale = formatter.format_ticks(list(places)), self.get_transform().transform
        (low, high), scaled = sorted(scale(self.get_view_interval())), scale(places)
        slack = 1e-10 * (high - low)
        inside = np.flatnonzero((scaled >= low - slack) & (scaled <= high + slack))
        return places[inside], [labels[k] for k in inside], formatter.get_offset()

    def _labels(self) -> Iterator[Text]:
        """The one label, as it is in each place in turn."""
        (places, texts, _), label = self._shown(), self.majorTicks[0].label1
        for place, text in zip(places, texts, strict=True) if label.get_visible() else ():
            (label.set_y if self.along else label.set_x)(place)
            label.set_text(text)
            yield label

    def _arrange(self, renderer: RendererBase) -> Bbox:
        """Put the axis's title and offset beyond the ticks. Gives the box of axes and ticks."""
        (places, _, offset), tick, box = self._shown(), self.majorTicks[0], self.axes.bbox.frozen()
        pixels, across = self.axes.figure.dpi / 72, 1 - self.along
        edges = [box.x0, box.y0, box.x1, box.y1]
        if len(places) and tick.tick1line.get_visible():
            edges[across] -= tick.get_tick_padding() * pixels
        extents = [label.get_window_extent(renderer).extents for label in self._labels()]
        corners = np.reshape([edges, *extents], (-1, 2))
        low, high = corners.min(axis=0), corners.max(axis=0)
        (self.label.set_x if self.along else self.label.set_y)(low[across] - self.labelpad * pixels)
        pad = self.OFFSETTEXTPAD * pixels
        self.offsetText.set_y(box.y1 + pad if self.along else low[1] - pad)
        self.offsetText.set_text(offset)
        return Bbox([low, high])

    def get_tightbbox(self, renderer: Any = None, *, for_layout_only: bool = False) -> Bbox | None:
        if not (self._is_plain and for_layout_only and renderer and self.get_visible()):
            return super().get_tightbbox(renderer, for_layout_only=for_layout_only)
        boxes = [self._arrange(renderer)]
        if self.offsetText.get_visible() and self.offsetText.get_text():
            boxes.append(self.offsetText.get_window_extent(renderer))
        if self.label.get_visible() and self.label.get_text():
            ends = self.label.get_window_extent(renderer).get_points()
            # Its length does not count, since no margin could make room for that.
            ends[:, self.along] = ends[:, self.along].mean()
            boxes.append(Bbox(ends))
        return Bbox.union(boxes)

    def draw(self, renderer: RendererBase) -> None:
        if not (self._is_plain and self.get_visible()):
            super().draw(renderer)
            return
        places, tick = self._shown()[0], self.majorTicks[0]
        grid = np.repeat(places, 3), np.tile([0, 1, np.nan], len(places))  # NaN lifts the pen
        marks = places, np.zeros(len(places))
        for line, data in ((tick.gridline, grid), (tick.tick1line, marks)):
            line.set_data(*(data[::-1] if self.along else data))
            line.draw(renderer)
        for label in self._labels():
            label.draw(renderer)
        self._arrange(renderer)
        self.label.draw(renderer)
        self.offsetText.draw(renderer)


class _StampingX(_Stamping, XAxis):
    along = 0


class _StampingY(_Stamping, YAxis):
    along = 1


class Panel(Axes):
    """Axes that look like any others, and are quicker to lay out and to draw."""

    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _StampingX(self, clear=False), _StampingY(self, clear=False)
        for side, spine in self.spines.items():
            spine.register_axis(self.yaxis if side in ("left", "right") else self.xaxis)
            spine.set_in_layout(False)  # it would ask for every tick, and the axis's box holds it


@contextmanager
def remembering() -> Iterator[None]:
    """Choose ticks and measure text once. In the block a figure may change only its layout."""

    def view(axis: Axis) -> Hashable:
        return *axis.get_view_interval(), *axis.axes.bbox.size

    def wording(text: Text, renderer: RendererBase) -> Hashable:
        # Text that wraps depends on its place too.
        return object() if text.get_wrap() else (text.get_text(), text.get_rotation(), renderer)

    with _remembered(_Stamping, "_shown", view), _remembered(Text, "_get_layout", wording):
        yield


@contextmanager
def _remembered(kind: type, name: str, depends_on: Callable[..., Hashable]) -> Iterator[None]:
    method = getattr(kind, name, None)
    answers: dict[Hashable, Any] = {}

    def again(own: object, *arguments: Any) -> Any:
        if (key := (own, depends_on(own, *arguments))) not in answers and method:
            answers[key] = method(own, *arguments)
        return answers[key]

    setattr(kind, name, again)
    try:
        yield
    finally:
        setattr(kind, name, method)
