"""A Python target means what it means in plain Python."""

import math
import random
import types
import warnings
from itertools import pairwise

import numpy as np
import pytest
from support import run_quietly, z_score

import mcmc
from mcmc.analysis.recheck import summarised
from mcmc.chessboard.transfer import board_counts
from mcmc.study import parts
from mcmc.study.study import Study

WALK = mcmc.RandomWalk(scale=2.4)
SMALL = np.array([100, 3], dtype=np.int8)


def noted(function, *arguments, **keywords):
    """The result, and the text of the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*arguments, **keywords), " ".join(str(w.message) for w in caught)


def python_study(study, source, variables=("x",), **changes):
    study("import math\nimport numpy as np\n" + source, "m.py")
    target = {"variables": variables if isinstance(variables, dict) else list(variables)}
    target |= {"python": "m.py:f"} | changes.pop("target", {})
    return study(target=target, **{"lengths": [300], "replicates": 16} | changes)


@pytest.mark.parametrize(
    ("source", "variable", "truth"),
    [
        (
            "def f(p):\n    s = -p[0]**2 / 2\n    for k in range(1, 4):\n"
            "        s -= (p[0] - k)**2 / 2 * 2**-k\n    return s\n",
            {},
            11 / 15,
        ),
        (
            "def f(p):\n    k = int(p[0])\n    return k * math.log(3.9) - math.log(1 + 4**k)\n",
            {"integer": True, "lower": 0, "upper": 100},
            31.15132,
        ),
    ],
)
def test_integers_are_pythons_in_the_sampler_and_the_truth(study, source, variable, truth):
    samplers = {"slice": {"method": "slice", "width": 50 if variable else 3}}
    result = run_quietly(python_study(study, source, {"x": variable}, samplers=samplers))
    assert result.truth["truth"][0] == pytest.approx(truth, abs=1e-5)
    assert abs(z_score(result.replicates["estimate"], truth)) < 5
    assert "plain Python" in result.warnings[0]


def cube(k):
    return k * k * k


def remote(p):
    """Each case is at a place of its own, where no comparison before the run goes."""
    case, x, k = p[0] - 1e6, p[1], int(p[2])
    if case == 0:
        return math.log(cube(k * 10**6) + 1)
    if case == 1:
        return (1 << 20 * k) / 2.0**61
    if case == 2:
        return int(x * 1e19) / 1e19
    if case == 3:
        return math.floor(x * 1e19) / 1e19
    if case == 4:
        return pow(2, -k) + 0.0
    if case == 5:
        return round(float(x), 2) * 100
    if case == 6:
        return SMALL[0] * k + 0.0
    if case == 7:
        return 1.0 * ((x > 0) + (x > 1))
    if case == 8:
        return -x // 2 + -k % 3 + x % -2 + round(x) + (k >> 20 * k)
    if case == 9:
        n = 1
        while n < 1e25:  # would never end, once n had wrapped round to 0
            n *= 2 * k
        return math.log(n)
    if case == 10:
        try:
            return math.log(x - x)
        except Exception:
            return -7.0
    if case == 11:
        return np.sum(x * (SMALL + k * 10))
    if case == 12:
        return (np.float32(x) + 1e8) - 1e8
    if case == 13:
        return sum([2**61 + j for j in range(k)]) / 1e18
    if case == 20:
        return np.sum(x * 2 ** (SMALL // 50 - k))
    if case == 21:
        return k // (k - 4)
    if case == 22:
        if x < 0:
            unset = x
        return unset + 1.0
    if case == 23:
        return math.sqrt(-x)
    if case == 24:
        return 1 / (1 + math.exp(1000 * x))
    return -x * x


@pytest.fixture(scope="module")
def remote_target():
    target = mcmc.Target(remote, ["case", "x", "k"])
    assert noted(target.log_density, np.zeros((3000, 3)))[1] == ""  # and spot checks thin out
    return target


@pytest.mark.parametrize("case", range(14))
def test_compiled_code_notices_where_it_would_differ(remote_target, case):
    point = np.array([1e6 + case, 2.675, 4])
    with np.errstate(over="ignore"):
        expected = remote(point)
    assert noted(remote_target.log_density, point)[0] == pytest.approx(expected, rel=1e-14)
    assert not remote_target._model.function.distrusted


@pytest.mark.parametrize(
    ("case", "error"),
    [(20, "ValueError"), (21, "ZeroDivisionError"), (22, "UnboundLocalError"), (23, "ValueError")],
)
def test_what_has_no_value_raises_as_in_python(remote_target, case, error):
    with pytest.raises(mcmc.SamplingError, match=rf"line \d+: {error}"):
        remote_target.log_density([1e6 + case, 2.675, 4])


def test_an_overflow_takes_its_limit_with_a_warning(remote_target):
    value, said = noted(remote_target.log_density, [1e6 + 24, 2.675, 4])
    assert value == 0
    assert "plain Python raises OverflowError" in said


def test_a_sound_function_is_seldom_run_in_python(monkeypatch):
    def log_density(x, y):
        x[0] -= 1  # the point is the function's own
        terms = y - x[0]
        terms *= terms
        for i in range(len(y)):
            last = terms[(2 * i + 1) % len(y)]
        return np.array([-terms.sum() / 2 + 0 * last])

    calls, plain = [], mcmc.targets.plain.Plain.__call__
    monkeypatch.setattr(
        mcmc.targets.plain.Plain, "__call__", lambda *a: calls.append(1) or plain(*a)
    )
    target = mcmc.Target(log_density, ["x"], data={"y": [1, 3]})
    draws, said = noted(mcmc.sample, target, WALK, 20_000, chains=16, burn_in=100, seed=1)
    assert said == ""
    assert len(calls) < 400
    assert abs(z_score(draws["x"].mean(axis=1), 3)) < 5


@pytest.mark.parametrize(
    ("function", "found"),
    [
        (lambda x: -((x[0] - np.arange(3)) ** 2), "a vector of 3; add it up"),
        (lambda x: [x[0], x[0]], "a vector of 2"),
        (lambda x: None if x[0] > 0 else 0.0, "None"),
        (lambda x: x[0] * 1j, ".*1j"),
        (lambda x: x[0] > 0, "True"),
        (lambda x: "1", "'1'"),
        (lambda x: np.ma.masked_all(2).sum(), "a masked value"),
    ],
)
def test_anything_but_one_number_is_refused(function, found):
    with pytest.raises(mcmc.SamplingError, match=f"must return one number, not {found}"):
        noted(mcmc.Target(function, ["x"]).log_density, [1.0])


def test_a_study_with_a_missing_sum_is_refused_when_read(study):
    study("y\n1\n2\n", "y.csv")
    path = python_study(
        study, "def f(p, y):\n    return -(y - p[0])**2\n", target={"data": "y.csv"}
    )
    with pytest.raises(mcmc.InputError, match=r"target\.python: .*a vector of 2; add it up"):
        Study(path).cells  # noqa: B018


def test_whatever_a_function_reads_may_change():
    module, offset = types.ModuleType("settings"), 0.0
    module.shift = 0.0
    names = {"settings": module, "A": 0.0, "B": np.zeros(2)}
    exec(
        "def helper():\n    return A + B[1] + settings.shift\n"
        "def make(extra):\n    return lambda x: -(x[0] - helper() - extra)**2 / 2\n",
        names,
    )
    function = names["make"](offset)
    changes = [
        lambda: names.update(A=10.0),
        lambda: names["B"].fill(10),
        lambda: setattr(module, "shift", 10.0),
        lambda: setattr(function.__closure__[0], "cell_contents", 10.0),
    ]
    for count, change in enumerate(changes, 1):
        frozen = mcmc.targets.frozen.Frozen(function)
        assert not frozen.changed
        change()
        assert frozen.changed
        assert function([10 * count]) == 0

    target = mcmc.Target(function, ["x"])
    draws = mcmc.sample(target, WALK, 100, chains=16, start=[40], seed=1)
    names["A"] = 0.0
    assert target.log_density(np.full((500, 1), 30.0)).tolist() == [0] * 500
    with pytest.warns(mcmc.McmcWarning, match="has changed since the earlier draws"):
        draws.extend(1000)
    assert abs(z_score(draws["x"][:, 300:].mean(axis=1), 30)) < 5
    assert noted(draws.extend, 10)[1] == ""


def centring(x, y):
    y -= x[0]
    return -np.sum(y**2) / 2


def noisy_far_out(x, y):
    return -np.sum((y - x[0]) ** 2) / 2 + (np.random.rand() if 2.5 < x[0] < 2.6 else 0.0)  # noqa: NPY002


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (centring, "changes its data 'y' in place"),
        (noisy_far_out, "gave two values"),
        (lambda x, y: random.random() - np.sum((y - x[0]) ** 2) / 2, "gave two values"),
    ],
)
def test_a_density_that_is_not_the_same_twice_is_named(function, cause):
    target = mcmc.Target(function, ["x"], data={"y": [1, 3]})
    draws, said = noted(mcmc.sample, target, WALK, 300, chains=16, burn_in=50, seed=1)
    assert cause in said
    assert cause in target._model.function.unrepeatable(np.array([[2.55]]))
    assert abs(draws["x"].mean() - 2) < 0.3  # its standard error is 0.03


def test_sorting_the_data_in_place_changes_nothing():
    def log_density(x, y):
        y.sort()
        return -((x[0] - y[0]) ** 2)

    target = mcmc.Target(log_density, ["x"], data={"y": [3, 1]})
    assert target._model.function.unrepeatable(np.array([[0.5], [2.0]])) == ""


def test_a_difference_that_one_job_finds_is_mended_in_all(study):
    # Numba's np.add widens a small integer, NumPy's does not, and no alarm covers that.
    source = (
        "A = np.array([127], np.int8)\n"
        "def f(p):\n"
        "    wrapped = np.add(A, 1)[0] < 0 if 1000 < p[0] < 1003 else True\n"
        "    return -(p[0] - 1000)**2 / 2 + (0.0 if wrapped else 1.0)\n"
    )
    path = python_study(study, source, start={"x": 999}, lengths=[100], replicates=128)
    found = []
    for cuts in ([0, 128], [0, 5, 100, 128]):
        jobs = pairwise(cuts)
        simulated = [parts.simulate(Study(path).cells[0], *job) for job in jobs]
        found.append(noted(summarised, Study(path), simulated, board_counts)[0][1])
    assert simulated[0].notes != simulated[-1].notes
    assert found[0].replicates.equals(found[1].replicates)
    assert found[0].warnings == found[1].warnings
    assert "gives other values" in found[0].warnings[0]
    assert found[0].truth["truth"][0] == pytest.approx(1000, abs=1e-6)
    assert abs(z_score(found[0].replicates["estimate"], 1000)) < 5
