"""Whole studies whose formulas underflow, or round to 1, if they are computed as written."""

from pathlib import Path

import pytest
from support import run_quietly

HERE = Path(__file__).parent
LOGISTIC = "1 / (1 + exp(-b * x))"
SLICE = {"samplers": {"s": {"method": "slice"}}, "burn_in": 200, "lengths": [300]}
STUDIES = {
    "power": (
        {
            "variables": {"s": {"lower": 100, "upper": 10000}},
            "density": "s**(-101) * exp(-100 * 1600**2 / (2 * s**2))",
        },
        SLICE,
        1612.126,
    ),
    "outlier": (
        {
            "variables": ["b"],
            "data": str(HERE / "outlier.csv"),
            "log_density": f"sum(bernoulli_logpdf(y, {LOGISTIC}))",
        },
        SLICE,
        1.12730,
    ),
    "textbook logistic": (
        {
            "variables": ["b"],
            "data": str(HERE / "ages.csv"),
            "log_density": f"sum(y * log({LOGISTIC}) + (1 - y) * log(1 - {LOGISTIC}))"
            " + normal_logpdf(b, 0, 10)",
        },
        SLICE,
        -0.004515,
    ),
    "vague prior": (
        {
            "variables": {"rate": {"lower": 0}},
            "log_density": "9 * log(rate) - 4 * rate + gamma_logpdf(rate, 0.001, 0.001)",
        },
        {
            "samplers": {
                "s": {"method": "importance", "proposal": {"rate": "gamma(0.001, 0.001)"}}
            },
            "lengths": [50_000],
        },
        9.001 / 4.001,
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_the_truth_and_the_sampler_are_right(name, study):
    target, settings, mean = STUDIES[name]
    path = study(target=target, replicates=16, **settings)
    (row,) = run_quietly(path).summary.itertuples()
    assert row.truth == pytest.approx(mean, rel=1e-5, abs=5e-7)
    assert abs(row.bias) < 5 * row.bias_mcse
