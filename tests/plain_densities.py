"""A target beside the same log density in plain NumPy and SciPy."""

from types import SimpleNamespace

import numpy as np

POINTS = 6


def random_values(target, generator):
    """Name -> a value of moderate size that keeps to the variable's constraints."""
    values = {}
    for name, slot in target._model.layout.variables.items():
        z = generator.normal(0, 0.4, slot.shape)
        if np.isfinite([slot.lower, slot.upper]).all():
            z = slot.lower + (slot.upper - slot.lower) / (1 + np.exp(-z))
        elif np.isfinite(slot.lower):
            z = slot.lower + np.exp(z)
        elif np.isfinite(slot.upper):
            z = slot.upper - np.exp(z)
        z = np.sort(z) if slot.ordered else z
        values[name] = z / z.sum(axis=-1, keepdims=True) if slot.simplex else z
    return values


def _points(target, scales):
    generator = np.random.default_rng(0)
    draws = [random_values(target, generator) for _ in range(POINTS)]
    draws = [{name: x * (scales or {}).get(name, 1) for name, x in own.items()} for own in draws]
    return draws, np.array([np.concatenate([np.ravel(x) for x in own.values()]) for own in draws])


def total(*terms):
    return sum(np.sum(term) for term in terms)


def assert_density(target, plain, data, scales=None, tolerance=1e-10):
    """`plain(values, data)` may be off by a constant. `scales` multiply the random values."""
    draws, points = _points(target, scales)
    known = SimpleNamespace(**{name: np.array(value)[()] for name, value in data.items()})
    expected = np.array([plain(SimpleNamespace(**own), known) for own in draws])
    assert np.isfinite(expected).all()
    assert np.ptp(target.log_density(points) - expected) < tolerance * np.abs(expected).max()


def assert_gradient(target, scales=None):
    """Each variable in turn moves towards its value at another point, so a simplex stays one."""
    draws, points = _points(target, scales)
    sizes = [x.size for x in draws[0].values()]
    own = np.repeat(np.eye(len(sizes)), sizes, axis=1)  # (variable, coordinate)
    moves = (np.roll(points, 1, axis=0) - points)[:, None] * own
    step, offsets = 1e-3, np.array([-2, -1, 1, 2])[:, None, None, None]
    values = target.log_density(points[:, None] + step * offsets * moves)
    slopes = np.tensordot([1, -8, 8, -1], values, 1) / (12 * step)
    found = np.einsum("pvc,pc->pv", moves, target.gradient(points))
    rounding = 1e-10 * np.abs(values).max(axis=0)
    assert (np.abs(found - slopes) < 1e-5 * np.abs(slopes) + rounding).all(), (found, slopes)
