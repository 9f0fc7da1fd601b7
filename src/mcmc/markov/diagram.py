"""The transition diagram: states on a circle, and an arrow for each possible move.

Points of the plane are complex numbers, in units of a state's radius.
"""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from numpy.typing import NDArray

from mcmc.arrays import Booleans, Floats

Curve = NDArray[np.complex128]

_MOST_LABELS = 40  # arrows; with more, only their widths show the probabilities
_SPACING = 5.6  # between the centres of neighbouring states
_REACH = 3.3  # from a state's centre to beyond the label of its loop
_CLEARANCE = 2.0  # from a state's centre to an arrow that passes it
_HEAD = 0.36  # length of an arrowhead
_INK, _RECURRENT, _TRANSIENT = "#37474f", "#bfe0f5", "#ffffff"


def draw(matrix: Floats, names: Sequence[str], recurrent: Booleans, axes: Axes | None) -> Axes:
    size = len(matrix)
    outward = -np.exp(-2j * np.pi * np.arange(size) / size)  # clockwise from the left
    if size > 2:
        outward *= np.exp(-1j * np.pi * (0.5 - (size % 2 == 0) / size))  # with a level base
    centres = outward * _SPACING / (2 * np.sin(np.pi / max(size, 2)))
    axes, unit = _frame(centres, axes)

    wrapped = [textwrap.wrap(name, 12, max_lines=3, placeholder="…") or [""] for name in names]
    # A letter is about 0.6 of the font's size wide, and a line 1.2 high.
    diagonal = max(np.hypot(0.6 * max(map(len, lines)), 1.2 * len(lines)) for lines in wrapped)
    for centre, lines, filled in zip(centres, wrapped, recurrent, strict=True):
        colour = _RECURRENT if filled else _TRANSIENT
        axes.add_patch(Circle((centre.real, centre.imag), 1, fc=colour, ec=_INK, zorder=3))
        _write(axes, centre, "\n".join(lines), unit * min(0.7, 1.8 / diagonal))

    moves = [(int(i), int(j)) for i, j in np.argwhere(matrix)]
    curves = [
        _loop(centres[i], outward[i]) if i == j else _arc(centres[i], centres[j], matrix[j, i] > 0)
        for i, j in moves
    ]
    labels: list[complex] = []
    for index, ((i, j), curve) in enumerate(zip(moves, curves, strict=True)):
        _arrow(axes, curve, width=unit * (0.02 + 0.07 * matrix[i, j]))
        if len(moves) <= _MOST_LABELS:
            others = curves[:index] + curves[index + 1 :]
            labels.append(
                centres[i] + 2.7 * outward[i] if i == j else _clear_spot(curve, others, labels)
            )
            _write(axes, labels[-1], _probability(matrix[i, j]), 0.42 * unit, backed=True)
    return axes


def _frame(centres: Curve, axes: Axes | None) -> tuple[Axes, float]:
    """Axes that just hold the diagram, and the length of its unit in points."""
    width = float(np.ptp(centres.real)) + 2 * _REACH
    # The loops of one or two states point sideways.
    height = float(np.ptp(centres.imag)) + 2 * _REACH if len(centres) > 2 else 4.0
    if axes is None:
        inches = min(0.36, 10 / width)
        axes = Figure(figsize=(inches * width, inches * height)).add_axes((0, 0, 1, 1))
    left, middle = centres.real.min() - _REACH, (centres.imag.min() + centres.imag.max()) / 2
    axes.set(xlim=(left, left + width), ylim=(middle - height / 2, middle + height / 2))
    axes.set_aspect("equal")
    axes.set_axis_off()
    pixels = min(axes.bbox.width / width, axes.bbox.height / height)
    return axes, float(pixels * 72 / axes.figure.dpi)


def _arc(source: complex, target: complex, two_way: bool) -> Curve:
    """From rim to rim: straight, or bowed to its left to make room for the way back."""
    along = np.linspace(0, 1, 400)
    chord = target - source
    bow = 0.45j * chord / abs(chord) if two_way else 0
    middle = (source + target) / 2
    intrusion = abs(middle) + abs(bow) + _CLEARANCE - abs(source)
    if abs(chord) > 1.01 * _SPACING and intrusion > 0:  # it would graze the states in between
        bow -= intrusion * middle / abs(middle)
    curve: Curve = source + along * chord + bow * np.sin(np.pi * along).clip(0) ** 0.75
    return curve[(abs(curve - source) > 1) & (abs(curve - target) > 1)]


def _loop(centre: complex, outward: complex) -> Curve:
    curve: Curve = centre + outward * (1.45 - 0.65 * np.exp(-2j * np.pi * np.linspace(0, 1, 200)))
    return curve[abs(curve - centre) > 1]


def _arrow(axes: Axes, curve: Curve, width: float) -> None:
    tip = curve[-1]
    shaft = curve[: np.flatnonzero(abs(curve - tip) > _HEAD)[-1] + 1]
    heading = (tip - shaft[-1]) / abs(tip - shaft[-1])
    head = np.array([tip, shaft[-1] + 0.14j * heading, shaft[-1] - 0.14j * heading])
    axes.plot(shaft.real, shaft.imag, color=_INK, linewidth=width)
    axes.add_patch(Polygon(np.column_stack([head.real, head.imag]), fc=_INK, lw=0, zorder=2))


def _clear_spot(curve: Curve, others: list[Curve], labels: list[complex]) -> complex:
    """The point of `curve` with most room for a label, with a preference for its middle."""
    along = np.linspace(0.2, 0.68, 25)
    spots = curve[(along * len(curve)).astype(int)]
    to_curves = abs(spots[:, None] - np.concatenate([[], *others])).min(axis=1, initial=0.9)
    apart = spots[:, None] - np.array(labels)  # a label is about twice as wide as it is high
    to_labels = np.maximum(abs(apart.real) / 2, abs(apart.imag)).min(axis=1, initial=0.7)
    return complex(spots[np.argmax(to_curves + 4 * to_labels - 0.3 * abs(along - 0.47))])


def _probability(value: float) -> str:
    text = f"{value:.2g}"
    return ">0.99" if text == "1" and value < 1 else text


def _write(axes: Axes, where: complex, text: str, points: float, backed: bool = False) -> None:
    axes.text(
        where.real,
        where.imag,
        text,
        fontsize=points,
        ha="center",
        va="center",
        parse_math=False,
        usetex=False,
        zorder=4,
        bbox={"boxstyle": "round,pad=0.12", "fc": "white", "lw": 0} if backed else None,
    )
