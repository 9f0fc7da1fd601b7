"""Targets with answers in closed form, each with samplers that are good, badly tuned or wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scipy import stats

Settings = dict[str, Any]
_PLUGINS = Path(__file__).with_name("plugins.py")
_SLICES = {"method": "slice", "adapt": True, "transform": True}
_ALL = "nuts hmc mala barker"
# Problem -> those that it gets of the samplers that need no settings.
_SELF_TUNING = {
    "normal_1": f"{_ALL} ensemble",
    "normal_2": "ensemble stretches",
    "normal_10": "nuts mala ensemble",
    "laplace_1": "hmc barker",
    "student_t_3_1": "nuts mala ensemble tuned",
    "student_t_2_1": "nuts barker",
    "lognormal_1_1": "nuts mala transformed",
    "gamma_5": "nuts hmc barker transformed ensemble",
    "spike_1": "nuts mala transformed",
    "beta_5": "nuts transformed",
    "ridge_0.999": f"{_ALL} ensemble",
    "banana_0.3": "nuts hmc ensemble",
    "banana_2": "nuts stretches",
    "funnel_1_2": _ALL,
    "funnel_3_2": f"{_ALL} ensemble",
    "funnel_3_5": "long_steps",
    "funnel_1_5": "nuts",
    "funnel_2_5": "nuts long_steps",
    "funnel_1.5_10": "nuts",
    "modes_4_0.3_1_normal": "nuts barker",
    "modes_12_0.3_1_uniform": "nuts mala ensemble",
    "modes_12_0.3_1_normal": "tuned",
    "modes_30_0.3_1_normal": "tuned",
    "modes_10_0.02_1_normal": "tuned",
    "modes_8_0.3_5_normal": "tuned",
}


@dataclass(frozen=True)
class Problem:
    name: str
    target: Settings
    quantities: dict[str, tuple[Any, float]]  # -> its formula and its mean, NaN if it has none
    samplers: dict[str, Settings]
    study: Settings = field(default_factory=dict)  # further keys, such as `start`
    infinite: tuple[str, ...] = ()  # the quantities with no finite variance
    far: str = ""  # a formula that is true in a mode that runs can miss altogether


def _walk(scale: float) -> Settings:
    return {"method": "random_walk", "scale": scale}


def _chains(size: int, sd: float) -> dict[str, Settings]:
    best = 2.4 * sd / math.sqrt(size)
    chains = {
        "walk": _walk(best),
        "adaptive": {"method": "random_walk", "adapt": True},
        "timid": _walk(best / 30),
        "bold": _walk(best * (100 if size == 1 else 3)),
    }
    return chains | ({"slice": {"method": "slice", "width": 3 * sd}} if size <= 5 else {})


def _drawing(method: str, law: str) -> Settings:
    key = {"direct": "distribution", "gibbs": "conditionals"}.get(method, "proposal")
    return {"method": method, key: {"x": law}}


def _python(name: str, **settings: float) -> Settings:
    return {"method": "python", "function": f"{_PLUGINS}:{name}", "settings": settings}


def _product(name: str, size: int, law: str, wrong: str, exact: Any, **more: Settings) -> Problem:
    """Independent coordinates that each follow `law`, which SciPy knows as `exact`."""
    lower, upper = map(float, exact.support())
    discrete = hasattr(exact, "pmf")
    bounds = {k: v for k, v in (("lower", lower), ("upper", upper)) if math.isfinite(v)}
    cut = float(exact.ppf(0.8))
    sd = float(exact.ppf(0.84) - exact.ppf(0.16)) / 2
    chains = {"walk": _walk(1), "slice": {"method": "slice"}} if discrete else _chains(size, sd)
    return Problem(
        f"{name}_{size}",
        {
            "variables": {"x": {"size": size, "integer": discrete, **bounds}},
            "log_density": f"sum({law.replace('(', '_logpdf(x, ', 1)})",
        },
        {
            "mean": ("x[0]", float(exact.mean())),
            "tail": (f"sum(x > {cut!r}) / {size}", float(exact.sf(cut))),
        },
        chains | {"direct": _drawing("direct", law), "other_law": _drawing("direct", wrong)} | more,
        infinite=() if math.isfinite(exact.var()) else ("mean",),
    )


def _light_tails() -> Iterator[Problem]:
    for size in (1, 2, 5, 10, 50):
        few = {
            "wide_jumps": _drawing("independence", "student_t(5, 0, 1.2)"),
            "narrow_jumps": _drawing("independence", "normal(0.5, 0.5)"),
            "short_jumps": _drawing("independence", "uniform(-2, 4)"),
            "wide_weights": _drawing("importance", "student_t(5, 0, 1.2)"),
            "narrow_weights": _drawing("importance", "normal(-0.5, 0.5)"),
        }
        own = {
            "diffusion": _python("autoregression", step=0.3, exact=1),
            "euler": _python("autoregression", step=0.3, exact=0),
        }
        yield _product(
            "normal",
            size,
            "normal(0, 1)",
            "normal(0, 1.05)",
            stats.norm(),
            **(own if size in (1, 10) else {}),
            **(few if size <= 5 else {}),
        )
    for size in (1, 10):
        yield _product("laplace", size, "laplace(0, 1)", "normal(0, 1.414)", stats.laplace())
    for size in (1, 2):
        yield _product("poisson", size, "poisson(4)", "binomial(20, 0.2)", stats.poisson(4))


def _heavy_tails() -> Iterator[Problem]:
    for df, size in ((5, 1), (5, 5), (3, 1), (3, 5), (2, 1), (1.5, 5)):
        yield _product(
            f"student_t_{df}",
            size,
            f"student_t({df}, 0, 1)",
            "normal(0, 1)",
            stats.t(df),
            light_jumps=_drawing("independence", "normal(0, 1.2)"),
            light_weights=_drawing("importance", "normal(0, 1.2)"),
        )
    yield _product("cauchy", 5, "cauchy(0, 1)", "student_t(1.2, 0, 1)", stats.cauchy())
    for sd, size in ((0.5, 10), (1, 1), (1.5, 2)):
        yield _product(
            f"lognormal_{sd}",
            size,
            f"lognormal(0, {sd})",
            f"lognormal({-(sd**2)}, {sd})",
            stats.lognorm(sd),
            multiplicative=_drawing("metropolis_hastings", f"lognormal(log(x), {sd / size**0.5})"),
        )


def _bounded() -> Iterator[Problem]:
    own = {"python": _python("gamma", shape=3), "no_jacobian": _python("gamma", shape=2)}
    for size in (1, 5):
        yield _product(
            "gamma",
            size,
            "gamma(3, 1)",
            "gamma(3.05, 1)",
            stats.gamma(3),
            **(own if size > 1 else {}),
            gibbs=_drawing("gibbs", "gamma(3, 1)"),
            cut_short=_drawing("independence", "uniform(0, 7)"),
        )
    yield _product(
        "exponential",
        1,
        "exponential(1)",
        "exponential(1.03)",
        stats.expon(),
        inverse={"method": "direct", "inverse_cdf": "-log(u)"},
        wrong_inverse={"method": "direct", "inverse_cdf": "-log(u) * 1.05"},
        **{
            name: _drawing("rejection", "exponential(0.5)")
            | {"bound": bound, "allow_violation": True}
            for name, bound in (("rejection", 2), ("low_envelope", 1.4))
        },
    )
    yield _product("spike", 1, "gamma(0.5, 1)", "gamma(0.52, 1)", stats.gamma(0.5))
    yield _product("beta", 5, "beta(2, 5)", "beta(2, 5.2)", stats.beta(2, 5))
    yield _product("cube", 20, "uniform(0, 1)", "uniform(0, 0.98)", stats.uniform())


def _far_starts() -> Iterator[Problem]:
    for size, start in ((1, 30), (1, 300), (5, 10), (20, 5)):
        yield Problem(
            f"start_{start}_{size}",
            {"variables": {"x": {"size": size}}, "log_density": "-sum(x**2) / 2"},
            {"mean": ("x[0]", 0), "square": (f"sum(x**2) / {size}", 1)},
            {name: own for name, own in _chains(size, 1).items() if name != "adaptive"},
            {"start": {"x": start}, "burn_in": 0},
        )


def _ridges() -> Iterator[Problem]:
    for rho in (0.5, 0.9, 0.99, 0.999):
        sd = math.sqrt(1 - rho**2)

        def gibbs(scale: float, rho: float = rho) -> Settings:
            laws = {"x": f"normal({rho} * y, {scale})", "y": f"normal({rho} * x, {scale})"}
            return {"method": "gibbs", "conditionals": laws}

        jointly = {"x": "normal(0, 1)", "y": f"normal({rho} * x, {sd})"}
        yield Problem(
            f"ridge_{rho}",
            {
                "variables": ["x", "y"],
                "log_density": f"normal_logpdf(x, 0, 1) + normal_logpdf(y, {rho} * x, {sd})",
            },
            {"mean": ("x", 0), "product": ("x * y", rho)},
            _chains(2, sd)
            | {"gibbs": gibbs(sd), "variance_for_sd": gibbs(sd**2)}
            | {"collapsed": {"method": "gibbs", "conditionals": jointly}},
        )
    yield Problem(
        "chain_10",
        {
            "variables": {"x": {"size": 10}},
            "log_density": "-x[0]**2 / 2 + sum(normal_logpdf(x[1:], 0.8 * x[:-1], 0.6))",
        },
        {"mean": ("x[9]", 0), "square": ("sum(x**2) / 10", 1)},
        _chains(10, 0.5),
    )
    for bend in (0.3, 2):
        yield Problem(
            f"banana_{bend}",
            {"variables": ["x", "y"], "log_density": f"-x**2 / 2 - 2 * (y - {bend} * x**2)**2"},
            {"mean": ("y", bend), "square": ("x**2", 1)},
            _chains(2, 0.6),
        )


def _funnels() -> Iterator[Problem]:
    for sd, size in ((1, 1), (3, 1), (1, 4), (2, 4), (3, 4), (1.5, 9), (3, 9)):
        yield Problem(
            f"funnel_{sd}_{size + 1}",
            {
                "variables": {"v": {}, "x": {"size": size}},
                "log_density": f"normal_logpdf(v, 0, {sd}) + sum(normal_logpdf(x, 0, exp(v / 2)))",
            },
            {"mean": ("v", 0), "neck": (f"v < {-sd}", float(stats.norm.cdf(-1)))},
            _chains(size + 1, 1),
        )


def _modes() -> Iterator[Problem]:
    for size, gap, weight, start in (
        *((1, gap, 0.3, "normal(0, 1)") for gap in (4, 8, 12, 30)),
        (1, 12, 0.3, "uniform(-3, 15)"),
        (1, 30, 0.3, "uniform(-3, 15.5)"),
        (1, 10, 0.02, "normal(0, 1)"),
        *((5, gap, 0.3, "normal(0, 1)") for gap in (1.5, 3, 8)),
    ):
        near, other = (f"-sum((x - {centre})**2) / 2" for centre in (0, gap))
        density = f"logaddexp(log({1 - weight}) + {near}, log({weight}) + {other})"
        walk = _walk(2.4 / size**0.5)
        yield Problem(
            f"modes_{gap}_{weight}_{size}_{start.partition('(')[0]}",
            {"variables": {"x": {"size": size}}, "log_density": density},
            {"mean": ("x[0]", weight * gap), "square": ("x[0]**2", 1 + weight * gap**2)},
            {
                "walk": walk,
                "short_steps": _walk(0.8 / size**0.5),
                "slice": {"method": "slice", "width": 2},
                "tempering": {
                    "method": "tempering",
                    "temperatures": [1, 4, 16, 64],
                    "sampler": walk,
                },
            },
            {"start": {"x": start}},
            far=f"sum(x) > {size * gap * 0.8}",
        )


def _evidences() -> Iterator[Problem]:
    """Normal priors about 0, under which the two modes of a likelihood keep their weights."""
    for size, gap, sd in ((1, 0, 3), (1, 0, 1000), (1, 20, 15), (5, 12, 10), (10, 20, 15)):
        centre, shrunk = gap / 2 / math.sqrt(size), sd**2 / (1 + sd**2)
        low, high = (f"sum(normal_logpdf(x, {side * centre}, 1))" for side in (-1, 1))
        evidence = size * float(stats.norm.logpdf(centre, 0, math.hypot(1, sd)))
        samplers: dict[str, Settings] = {
            "tempering": {"method": "tempering"},
            "tempered_walk": {"method": "tempering", "sampler": _walk(2.4 / size**0.5)},
            "three_rungs": {"method": "tempering", "rungs": 3, "sampler": _SLICES},
            "smc": {"method": "smc"},
            "hasty_smc": {"method": "smc", "target_ess": 0.1, "moves": 1},
            "from_the_prior": _drawing("importance", f"normal(0, {sd})"),
        }
        if size == 10:  # the others would take minutes
            samplers = {name: samplers[name] for name in ("tempered_walk", "hasty_smc")}
        yield Problem(
            f"evidence_{gap}_{sd}_{size}",
            {
                "variables": {"x": {"size": size}},
                "prior": {"x": f"normal(0, {sd})"},
                "log_density": f"logaddexp(log(0.7) + {low}, log(0.3) + {high})",
            },
            {
                "mean": ("x[0]", -0.4 * centre * shrunk),
                "evidence": ({"statistic": "log_evidence"}, evidence),
            },
            samplers,
        )


def _walls() -> Iterator[Problem]:
    """Trajectories diverge at a wall that is not declared as a bound, and yet no mass is missed."""
    for wall in (0, -3):
        exact = stats.truncnorm(wall, math.inf)
        yield Problem(
            f"wall_{wall}",
            {"variables": ["x"], "log_density": f"where(x > {wall}, -x**2 / 2, -inf)"},
            {"mean": ("x", float(exact.mean())), "tail": ("x > 1", float(exact.sf(1)))},
            _methods("nuts hmc"),
        )
    yield Problem(
        "steep_side",
        {"variables": ["x"], "log_density": "x - exp(x)"},
        {"mean": ("x", float(stats.gumbel_l.mean())), "rate": ("exp(x)", 1)},
        _methods("nuts mala"),
    )


def _methods(names: str) -> dict[str, Settings]:
    special: dict[str, Settings] = {
        "transformed": {"method": "random_walk", "adapt": True, "transform": True},
        "stretches": {"method": "ensemble", "stretch": 1},
        "tuned": {"method": "tempering", "sampler": _SLICES},
        "long_steps": {"method": "nuts", "step_size": 0.7},
    }
    return {name: special.get(name, {"method": name}) for name in names.split()}


def problems() -> list[Problem]:
    kinds = (_light_tails, _heavy_tails, _bounded, _far_starts, _ridges, _funnels, _modes, _walls)
    found = {problem.name: problem for kind in (_evidences, *kinds) for problem in kind()}
    for name, methods in _SELF_TUNING.items():
        found[name] = replace(found[name], samplers=found[name].samplers | _methods(methods))
    return list(found.values())
