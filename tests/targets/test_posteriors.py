"""The audit's real posteriors beside plain versions, on their own data and on made-up data."""

import json

import numpy as np
import pytest
import yaml
from plain_densities import assert_density, assert_gradient, total
from scipy.integrate import solve_ivp
from scipy.stats import cauchy, dirichlet, expon, gamma, invgamma, lognorm, norm, poisson, t
from support import ROOT, outside

import mcmc

FOLDER = ROOT / "audit" / "posteriors"


def regression(y, columns, p):
    return norm.logpdf(y, p.beta[0] + np.column_stack(columns) @ p.beta[1:], p.sigma).sum()


def forward(emissions, p):
    weights, log_scale = np.ones(2), 0
    for row in emissions:
        weights = weights * np.exp(row - row.max())
        log_scale += row.max() + np.log(weights.sum())
        weights = weights / weights.sum() @ np.array([p.theta1, p.theta2])
    return log_scale


def arma(p, d):
    errors = [d.y[0] - (1 + p.phi) * p.mu]
    for before, y in zip(d.y, d.y[1:], strict=False):
        errors.append(y - p.mu - p.phi * before - p.theta * errors[-1])
    prior = norm.logpdf([p.mu, p.phi, p.theta], 0, [10, 2, 2]), cauchy.logpdf(p.sigma, 0, 2.5)
    return total(*prior, norm.logpdf(errors, 0, p.sigma))


def drives(p, d):
    rates = getattr(p, "lambda")
    emissions = expon.logpdf(d.u[:, None], 0, 1 / p.phi) + expon.logpdf(d.v[:, None], 0, 1 / rates)
    rows = map(dirichlet.logpdf, (p.theta1, p.theta2), d.alpha)
    return total(*rows, norm.logpdf([p.phi, rates], [0, 3]), forward(emissions, p))


def diamonds(p, d):
    centred = (d.X - d.X.mean(axis=0))[:, 1:]
    prior = norm.logpdf(p.b), t.logpdf([p.Intercept, p.sigma], 3, [8, 0], 10)
    return total(*prior, norm.logpdf(d.Y, p.Intercept + centred @ p.b, p.sigma))


def schools(theta, p, d):
    prior = norm.logpdf(p.mu, 0, 5), cauchy.logpdf(p.tau, 0, 5)
    return total(*prior, norm.logpdf(d.y, theta, d.sigma))


def centred_schools(p, d):
    return total(norm.logpdf(p.theta, p.mu, p.tau), schools(p.theta, p, d))


def non_centred_schools(p, d):
    return total(norm.logpdf(p.z), schools(p.mu + p.tau * p.z, p, d))


def counts(p, d):
    covariance = p.alpha**2 * np.exp(-0.5 * (np.subtract.outer(d.x, d.x) / p.rho) ** 2)
    f = np.linalg.cholesky(covariance + 1e-10 * np.eye(d.N)) @ p.z
    prior = gamma.logpdf(p.rho, 25, scale=1 / 4), norm.logpdf(p.alpha, 0, 2), norm.logpdf(p.z)
    return total(*prior, poisson.logpmf(d.k, np.exp(f)))


def two_states(p, d):
    return total(norm.logpdf(p.mu, [3, 10]), forward(norm.logpdf(d.y[:, None], p.mu), p))


def hares(p, d):
    def rates(_, z):
        return z * [p.theta[0] - p.theta[1] * z[1], p.theta[3] * z[0] - p.theta[2]]

    path = solve_ivp(rates, (0, d.ts[-1]), p.z_init, "DOP853", d.ts, rtol=1e-8, atol=1e-8).y.T
    return total(
        norm.logpdf(p.theta, [1, 0.05, 1, 0.05], [0.5, 0.05, 0.5, 0.05]),
        lognorm.logpdf(p.z_init, 1, scale=10),
        lognorm.logpdf(p.sigma, 1, scale=np.exp(-1)),
        lognorm.logpdf([d.y_init, *d.y], p.sigma, scale=[p.z_init, *path]),
    )


def scores(p, d):
    columns = d.mom_hs, d.mom_iq, d.mom_hs * d.mom_iq
    return regression(d.kid_score, columns, p) + cauchy.logpdf(p.sigma, 0, 2.5)


def standardised_scores(p, d):
    h, q = ((x - x.mean()) / (2 * x.std(ddof=1)) for x in (d.mom_hs, d.mom_iq))
    return regression(d.kid_score, (h, q, h * q), p)


def crash(p, d):
    def process(basis, frequencies, size, length, z):
        power = size**2 * (2 * np.pi) ** 0.5 * length * np.exp(-0.5 * (length * frequencies) ** 2)
        return basis @ (np.sqrt(power.ravel()) * z)

    mean = process(d.Xgp_1, d.slambda_1, p.sdgp_1, p.lscale_1, p.zgp_1)
    noise = process(
        d.Xgp_sigma_1, d.slambda_sigma_1, p.sdgp_sigma_1, p.lscale_sigma_1, p.zgp_sigma_1
    )
    return total(
        t.logpdf([p.Intercept, p.Intercept_sigma], 3, [-13, 0], [36, 10]),
        t.logpdf([p.sdgp_1, p.sdgp_sigma_1], 3, 0, 36),
        invgamma.logpdf([p.lscale_1, p.lscale_sigma_1], 1.124909, scale=0.0177),
        norm.logpdf([*p.zgp_1, *p.zgp_sigma_1]),
        norm.logpdf(d.Y, p.Intercept + mean, np.exp(p.Intercept_sigma + noise)),
    )


def bushes(p, d):
    logs = np.log([d.diam1, d.diam2, d.canopy_height, d.total_height, d.density])
    return regression(np.log(d.weight), (*logs, d.group), p)


def survey(p, d):
    ages = (d.age_discrete == age for age in (2, 3, 4))
    return regression(d.partyid7, (d.real_ideo, d.race_adj, *ages, d.educ1, d.gender, d.income), p)


def linear(p, d):
    return total(norm.logpdf([*p.beta, p.sigma], 0, 10), norm.logpdf(d.y, d.X @ p.beta, p.sigma))


def made_up(columns, rows=12, **more):
    """Positive numbers for these columns. In `more`, a tuple is the shape of some more."""
    generator = np.random.default_rng(1)
    given = dict.fromkeys(columns.split(), (rows,)) | more
    return {k: generator.gamma(4, 0.5, v) if isinstance(v, tuple) else v for k, v in given.items()}


CASES = {
    "arma-arma11": (arma, made_up("y", T=12)),
    "bball_drive_event_0-hmm_drive_0": (drives, made_up("u v", N=12, K=2, alpha=(2, 2))),
    "diamonds-diamonds": (diamonds, made_up("Y", K=6, X=(12, 6))),
    "eight_schools-eight_schools_centered": (centred_schools, made_up("y sigma", J=12)),
    "eight_schools-eight_schools_noncentered": (non_centred_schools, made_up("y sigma", J=12)),
    "gp_pois_regr-gp_pois_regr": (counts, made_up("", N=5, x=[0, 1, 3, 4, 7], k=[3, 0, 8, 1, 2])),
    "hmm_example-hmm_example": (two_states, made_up("y", N=12, K=2)),
    "hudson_lynx_hare-lotka_volterra": (hares, made_up("", ts=[1, 2, 5], y_init=(2,), y=(3, 2))),
    "kidiq-kidscore_interaction": (scores, made_up("kid_score mom_hs mom_iq")),
    "kidiq_with_mom_work-kidscore_interaction_z": (
        standardised_scores,
        made_up("kid_score mom_hs mom_iq"),
    ),
    "mcycle_gp-accel_gp": (
        crash,
        made_up("Y", NBgp_1=6, Xgp_1=(12, 6), slambda_1=(6, 1))
        | made_up("", NBgp_sigma_1=3, Xgp_sigma_1=(12, 3), slambda_sigma_1=(3, 1)),
    ),
    "mesquite-logmesquite": (
        bushes,
        made_up("weight diam1 diam2 canopy_height total_height density group"),
    ),
    "nes1972-nes": (
        survey,
        made_up("partyid7 real_ideo race_adj educ1 gender income", age_discrete=[1, 2, 3, 4] * 3),
    ),
    "sblrc-blr": (linear, made_up("y", D=5, X=(12, 5))),
}
SCALES = {hares: {"theta": np.array([0.55, 0.03, 0.8, 0.025]), "z_init": 20}}
TOLERANCES = {hares: 1e-3}  # the solver's error, which falls as the cube of its step


def agreeing(name, data, source):
    stated = yaml.safe_load((FOLDER / f"{name}.yaml").read_text())["target"]
    target, plain = mcmc.Target(**stated | {"data": source}), CASES[name][0]
    assert_density(target, plain, data, SCALES.get(plain), TOLERANCES.get(plain, 1e-10))
    return target


def test_every_posterior_has_a_plain_version():
    assert {path.stem for path in FOLDER.glob("*.yaml")} == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_density_and_gradient_on_made_up_data(name):
    plain, data = CASES[name]
    assert_gradient(agreeing(name, data, data), SCALES.get(plain))


@pytest.mark.parametrize("name", CASES)
def test_density_on_the_real_data(name):
    path = outside(f"outside/posteriordb/{name}/data.json")
    agreeing(name, json.loads(path.read_text()), path)
