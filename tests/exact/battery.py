"""Random problems with closed-form answers, to measure whether stated errors are honest.

From `tests/`, `python -m exact.battery 3` tries each kind in each dimension with three seeds.
"""

import sys
from dataclasses import dataclass

import numpy as np
from exact.solving import POSITIVE, REAL, solve
from scipy import special, stats

NAMES = "xyz"


@dataclass
class Problem:
    formula: str
    truths: dict[str, float]
    variables: dict[str, dict]


def between(low, high):
    """The standard normal's probability of an interval, also far in the upper tail."""
    return stats.norm.sf(low) - stats.norm.sf(high)


def size(rng, low, high):
    return 10 ** rng.uniform(low, high)


def normal(rng, dimension, correlated):
    """A normal's formula, its whitened coordinates as formulas, its mean and its factor."""
    mean = rng.normal(0, 3, dimension)
    factor = np.eye(dimension) + correlated * np.tril(rng.normal(0, 1, (dimension,) * 2), -1)
    factor *= 10 ** rng.uniform(-1, 1, (dimension, 1))
    whitened = [linear(row, mean) for row in np.linalg.inv(factor)]
    return " + ".join(f"-{z}**2 / 2" for z in whitened), whitened, mean, factor


def linear(weights, centre):
    terms = zip(weights, NAMES, centre, strict=False)
    return "(" + " + ".join(f"{w} * ({name} - {c})" for w, name, c in terms if w) + ")"


def real(dimension):
    return dict.fromkeys(NAMES[:dimension], REAL)


def projection(rng, dimension):
    """A normal's formula, and a standard normal combination of its variables."""
    formula, _, mean, factor = normal(rng, dimension, correlated=rng.random() < 0.5)
    weights = rng.normal(size=dimension)
    return formula, linear(weights / np.linalg.norm(weights @ factor), mean)


def box(rng, dimension):
    formula, whitened, *_ = normal(rng, dimension, correlated=False)
    sides = [(z, rng.uniform(-1, 3), size(rng, -5, 0)) for z in whitened]
    tests = {f"abs({z} - {c}) < {h}": between(c - h, c + h) for z, c, h in sides}
    truths = tests | {" and ".join(tests): np.prod(list(tests.values()))}
    return Problem(formula, truths, real(dimension))


def strip(rng, dimension):
    formula, z = projection(rng, dimension)
    low, width = rng.uniform(-1, 2), size(rng, -6, 0)
    truths = {f"{low} < {z} < {low + width}": between(low, low + width), f"{z} == {low}": 0}
    return Problem(formula, truths, real(dimension))


def rare(rng, dimension):
    formula, z = projection(rng, dimension)
    edge = rng.uniform(2, 12)
    truths = {f"{z} > {edge}": stats.norm.sf(edge), f"{z} * ({z} > {edge})": stats.norm.pdf(edge)}
    return Problem(formula, truths, real(dimension))


def distance(rng, dimension):
    """A normal's formula, a squared distance from a point, and the law of that."""
    formula, whitened, *_ = normal(rng, dimension, correlated=rng.random() < 0.3)
    centre = rng.normal(size=dimension)
    squares = " + ".join(f"({z} - {c})**2" for z, c in zip(whitened, centre, strict=True))
    return formula, squares, stats.ncx2(dimension, centre @ centre)


def disc(rng, dimension):
    formula, squares, law = distance(rng, dimension)
    radius = size(rng, -3, 0.3)
    return Problem(formula, {f"{squares} < {radius**2}": law.cdf(radius**2)}, real(dimension))


def shell(rng, dimension):
    formula, squares, law = distance(rng, dimension)
    radius, half = rng.uniform(0.5, 2), size(rng, -3, -0.5)
    chance = law.cdf((radius + half) ** 2) - law.cdf((radius - half) ** 2)
    return Problem(formula, {f"abs(sqrt({squares}) - {radius}) < {half}": chance}, real(dimension))


def orthant(rng, dimension):
    formula, _, mean, factor = normal(rng, dimension, correlated=True)
    rows = factor / np.linalg.norm(factor, axis=1, keepdims=True)
    angles = np.arcsin((rows @ rows.T)[np.triu_indices(dimension, 1)]).sum()
    event = " and ".join(f"{name} > {m}" for name, m in zip(NAMES, mean, strict=False))
    return Problem(formula, {event: (1 + 2 * angles / np.pi) / 2**dimension}, real(dimension))


def bump(rng, dimension):
    formula, whitened, *_ = normal(rng, dimension, correlated=False)
    centre, width = rng.normal(size=dimension), size(rng, -5, -1)
    terms = [f"({z} - {c})**2" for z, c in zip(whitened, centre, strict=True)]
    means = width * np.sqrt(2 * np.pi) * stats.norm.pdf(centre, 0, np.hypot(1, width))
    z, c, blurred = whitened[0], centre[0], np.hypot(1, width / 30)
    steps = [f"normal_cdf(({z} - {edge}) / {width / 30})" for edge in (c, c + width)]
    truths = {
        f"exp(-({' + '.join(terms)}) / {2 * width**2})": means.prod(),
        f"{z} + exp(-{terms[-1]} / {2 * width**2})": means[-1],
        " - ".join(steps): between(c / blurred, (c + width) / blurred),
    }
    return Problem(formula, truths, real(dimension))


def kink(rng, dimension):
    formula, z = projection(rng, dimension)
    edge = rng.choice([0, rng.normal()])
    excess = stats.norm.pdf(edge) - edge * stats.norm.sf(edge)
    return Problem(formula, {f"max({z} - {edge}, 0)": excess, f"floor({z})": -0.5}, real(dimension))


def stepped(rng, dimension):
    """The density is some times higher, or zero, beyond an oblique plane."""
    formula, z = projection(rng, dimension)
    edge, ratio = rng.uniform(-1, 2), rng.choice([0, 0.3, 5])
    mean = (ratio - 1) * stats.norm.pdf(edge) / (1 + (ratio - 1) * stats.norm.sf(edge))
    return Problem(f"{formula} + log(where({z} > {edge}, {ratio}, 1))", {z: mean}, real(dimension))


def extreme(rng, dimension):
    """A large constant in the log density, and quantities of extreme size."""
    formula, whitened, *_ = normal(rng, dimension, correlated=True)
    z, constant = whitened[-1], size(rng, 5, 11)
    truths = {f"1e200 * {z}**2": 1e200, f"1e-200 * {z}**2": 1e-200, f"({z} + 1e9) - 1e9": 0}
    return Problem(f"({formula} + {constant}) - {constant}", truths, real(dimension))


def funnel(rng, dimension):
    sd, centre = rng.uniform(1, 4), rng.choice([0, rng.normal()])
    terms = [f"normal_logpdf({name}, {centre}, exp(x / 2))" for name in NAMES[1:dimension]]
    truths = {"x": 0, "x**2": sd**2, "x < -1": stats.norm.cdf(-1 / sd), "y": centre}
    return Problem(" + ".join([f"normal_logpdf(x, 0, {sd})", *terms]), truths, real(dimension))


def hierarchy(rng, dimension):
    shape, centre = rng.choice([1, rng.uniform(1, 3)]), rng.normal()
    terms = [f"gamma_logpdf(x, {shape}, 1)", f"normal_logpdf(y, {centre}, {rng.choice(['x', 2])})"]
    terms += [f"normal_logpdf(z, {rng.choice(['y', centre])}, x)"] * (dimension == 3)
    truths = {"x": shape, "log(x)": special.digamma(shape), NAMES[dimension - 1]: centre}
    return Problem(" + ".join(terms), truths, real(dimension) | {"x": POSITIVE})


def banana(rng, dimension):
    bend, width = size(rng, -0.5, 1), size(rng, -2.5, 0)
    terms = ["-x**2 / 2", f"normal_logpdf(y, {bend} * x**2, {width})", "normal_logpdf(z, y, 1)"]
    truths = {"x": 0, NAMES[dimension - 1]: bend, "y**2": 3 * bend**2 + width**2}
    return Problem(" + ".join(terms[:dimension]), truths, real(dimension))


ON_A_LINE = [box, strip, rare, disc, shell, bump, kink, stepped, extreme]
IN_SPACE = [*ON_A_LINE, orthant, funnel, hierarchy, banana]


def attempt(kind, dimension, seed):
    """The truths, and each answer's distance from them and stated error. Odd seeds hide the
    density's formula, as a Python function does."""
    problem = kind(np.random.default_rng([seed, dimension, IN_SPACE.index(kind)]), dimension)
    result = solve(problem.formula, problem.truths, opaque=seed % 2 == 1, **problem.variables)
    truths = np.array(list(problem.truths.values()))
    assert not result.improper
    assert not result.no_variance.any()
    return truths, np.abs(result.values - truths), result.errors


if __name__ == "__main__":
    print("kind       dimension values wrong empty  largest relative error")
    for dimension in map(int, sys.argv[2:] or "123"):
        for kind in ON_A_LINE if dimension == 1 else IN_SPACE:
            runs = [attempt(kind, dimension, seed) for seed in range(int(sys.argv[1]))]
            truths, misses, errors = np.hstack(runs)
            largest = np.fmax.reduce(errors / np.where(truths == 0, 1, np.abs(truths)))
            counts = len(truths), (misses > errors).sum(), np.isnan(errors).sum()
            print(
                f"{kind.__name__:10} {dimension:9}",
                *(f"{n:5}" for n in counts),
                f"{largest:9.0e}",
                flush=True,
            )
