"""Random boxes, for the tests of interval bounds."""

import numpy as np


def boxes(dimension, count=4000):
    """Boxes, many with whole-number or equal ends, and a point in each, often at an end."""
    rng = np.random.default_rng(1)
    ends = rng.normal(size=(2, count, dimension)) * rng.choice([0.5, 3, 20], (count, dimension))
    low, high = np.sort(np.where(rng.random(ends.shape) < 0.4, ends.round(), ends), axis=0)
    high = np.where(rng.random(low.shape) < 0.2, low, high)
    points = low + rng.uniform(-0.3, 1.3, low.shape) * (high - low)
    points = np.where(rng.random(low.shape) < 0.3, points.round(), points)
    return low + 0.0, high + 0.0, np.clip(points, low, high) + 0.0  # no negative zeros


def assert_encloses(interval, values):
    defined = ~np.isnan(values)
    slack = 1e-12 * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    slack += np.finfo(float).tiny  # below which SciPy rounds erfc to 0
    assert ((interval.low <= values + slack) & (values - slack <= interval.high) | ~defined).all()
