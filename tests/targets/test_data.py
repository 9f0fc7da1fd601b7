"""Data are read right, or refused by column and row."""

import datetime
import hashlib

import numpy as np
import pandas as pd
import pytest
from support import WALK

import mcmc
from mcmc.study.study import Study
from mcmc.targets.data import Data

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*the density never uses")

MASKED = np.ma.masked_equal([1.0, -999, 3], -999)
DAYS = pd.Series(pd.to_datetime(["2024-01-01", "2024-01-05"]))
VARIABLES = {"m": {}, "s": {"lower": 0}, "p": {"lower": 0, "upper": 1}, "z": {"size": 3}}


def target(formula, **data):
    return mcmc.Target(formula, VARIABLES, data=data)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (MASKED, "missing value at position 1"),
        (list(MASKED), "missing value at position 1"),
        ([1, None], "missing value at position 1"),
        ([1, pd.NA], "missing value at position 1"),
        (pd.array([1, None], "Int64"), "missing value at position 1"),
        (pd.array([True, None], "boolean"), "missing value at position 1"),
        (pd.Categorical([1, None]), "missing value at position 1"),
        (pd.Categorical(["a", "b"]), "cat.codes"),
        (np.array([1, 2j]), "complex"),
        (DAYS, "dates.*timedelta64"),
        (DAYS.dt.tz_localize("UTC"), "dates"),
        (DAYS.astype("category"), "dates"),
        ([datetime.date(2024, 1, 1)], "dates"),
        (DAYS - DAYS[0], "durations.*timedelta64"),
        ([np.timedelta64(1, "D"), 2.0], "durations"),
    ],
)
def test_what_is_no_number_is_refused(column, cause):
    with pytest.raises(mcmc.InputError, match=f"column 'y'.*{cause}"):
        target("-sum((y - m)**2)", y=column)


@pytest.mark.parametrize(
    "column",
    [
        np.ma.array([1, 3]),
        pd.array([1, 3], "Int64"),
        pd.Categorical([1, 3]),
        ["1", "3"],
        [1 + 0j, 3],
    ],
)
def test_numbers_in_other_containers_are_read(column):
    assert mcmc.Target("m * sum(y)", ["m"], data={"y": column}).log_density(1) == 4


@pytest.mark.parametrize(
    ("value", "cause"),
    [(MASKED[1], "masked"), (np.timedelta64(5, "ns"), "unit"), (DAYS[0], "unit")],
)
def test_constants_and_starts(value, cause):
    with pytest.raises(mcmc.InputError, match=f"constants.c: .*{cause}"):
        mcmc.Target("-c * x**2", ["x"], constants={"c": value})
    with pytest.raises(mcmc.InputError, match=f"start.x: .*{cause}"):
        mcmc.sample(mcmc.Target("-x**2", ["x"]), mcmc.RandomWalk(), 1, start={"x": value})


def test_masks_on_a_grid():
    with pytest.raises(mcmc.InputError, match="Observation 1 has a missing value"):
        mcmc.update_grid([1, 1], lambda y: y * np.arange(2), MASKED)
    with pytest.raises(mcmc.InputError, match="prior has a missing value"):
        mcmc.update_grid(MASKED, np.zeros, [3])


@pytest.mark.parametrize(
    ("term", "bad"),
    [
        ("poisson_logpdf(y, s)", -1),
        ("poisson_logpdf(rate=exp(m + z[0] * n), x=y)", 2.5),
        ("poisson_logpdf(n, s * y)", 0),
        ("poisson_logpdf(n, exp(m * y))", np.inf),
        ("y * log(s) - s - lgamma(y + 1)", -1),
        ("bernoulli_logpdf(y, 1 / (1 + exp(-m)))", 2),
        ("binomial_logpdf(y, n, p)", 6),
        ("bernoulli_logpdf(n > 1, inv_logit(m + s * log(y)))", -1),
        ("normal_logpdf(log(y), m, s)", -2),
        ("normal_logpdf(n, m, s * y)", 0),
        ("normal_logpdf(n, m + z[0] * y, s)", np.inf),
        ("student_t_logpdf(y, s, m, s)", -np.inf),
        ("gamma_logpdf(y, s, s)", 0),
        ("uniform_logpdf(y, 0, p)", 1.5),
        ("-(log(y) - m)**2 / (2 * s**2)", 0),
        ("log(y / s)", -1),
        ("-y**s", -1),
        ("logaddexp(log(p) + poisson_logpdf(y, s), log(1 - p) + poisson_logpdf(y, 1))", -1),
        ("where(n > 1, exponential_logpdf(y, s), 0)", -1),
    ],
)
def test_a_row_that_leaves_no_density_is_named(term, bad):
    with pytest.raises(mcmc.InputError, match=f"position 2, .*column 'y' is {bad}.*everywhere"):
        target(f"sum({term}) - m**2", y=[1, 1, bad, 1], n=[5, 5, 5, 5])


def test_the_row_is_traced_through_a_slice_and_a_plain_density():
    with pytest.raises(mcmc.InputError, match="position 2, column 'y' is -1"):
        mcmc.Target(
            density="exp(sum(poisson_logpdf(y[1:], s)))",
            variables=VARIABLES,
            data={"y": [-5, 1, -1]},
        )


@pytest.mark.parametrize(
    ("term", "odd"),
    [
        ("where(y >= 0, poisson_logpdf(y, s), 0)", -1),
        ("logaddexp(poisson_logpdf(y, s), normal_logpdf(y, m, 1))", -1),
        ("log(p * exp(poisson_logpdf(y, s)) + (1 - p) * (y < 0))", -1),
        ("where(m < y, 0, -inf)", np.inf),
        ("log(erfc(m - y))", np.inf),
        ("uniform_logpdf(y, 0, s)", 1e12),
        ("uniform_logpdf(y, m - 1e-3, m + 1e-3)", 1.001),
        ("uniform_logpdf(m, 1e7 * y, 1e7 * y + 1)", 1),
        ("binomial_logpdf(y, floor(s), p)", 1e8),
        ("log(y + m)", -1e9),
        ("poisson_logpdf(y, s * y)", 0),
    ],
)
def test_a_row_that_the_model_allows_for_is_kept(term, odd):
    assert target(f"sum({term})", y=[1, odd]).dimension == 6


@pytest.mark.parametrize(
    "sampler",
    [
        WALK,
        *({"method": m, "proposal": {"r": "gamma(1, 1)"}} for m in ("importance", "independence")),
    ],
)
def test_a_study_names_the_line(study, sampler):
    study("K,n\n1,5\n7,5\n9,5\n", "d.csv")
    model = {"variables": {"r": {"lower": 0, "upper": 1}}, "data": "d.csv"}
    model["log_density"] = "sum(binomial_logpdf(k, n, r))"
    with pytest.raises(
        mcmc.InputError, match=r"d\.csv, line 3, column 'K' is 7 and column 'n' is 5.*2 rows"
    ):
        Study(study(target=model, samplers={"own": sampler}, start={"r": 0.5}))


@pytest.mark.parametrize(("index", "group"), [("g", [0, -1, 2]), ("g - 1", [1, 0, 2])])
def test_a_negative_index_from_data_warns(index, group):
    with pytest.warns(
        mcmc.McmcWarning, match=f"position 1, column 'g' is {group[1]}.*from the end"
    ):
        target(f"-sum(z[{index}]**2)", g=group)


@pytest.mark.parametrize(
    "term", ["where(g > 0, z[g - 1], 0)", "(g > 0) * m * z[g - 1]", "g * z[-1]", "z[-g]"]
)
def test_a_negative_index_that_is_meant_does_not(term):
    assert np.isfinite(target(f"sum({term})", g=[0, 1, 2]).log_density(np.ones(6)))


def test_a_negative_index_in_a_quantity(study):
    study("g\n0\n-1\n", "d.csv")
    model = {"variables": {"z": {"size": 2}}, "data": "d.csv", "log_density": "-sum(z**2)"}
    (note,) = Study(study(target=model, quantities={"q": "sum(z[g])"})).notes
    assert note.startswith("d.csv, line 3, column 'g' is -1")


def test_a_header_in_another_letter_case():
    def value(formula, **data):
        return mcmc.Target(formula, ["x"], data=data).log_density(2)

    assert value("x * sum(dose)", DOSE=[1, 2]) == 6
    assert value("x * sum(Y - y)", Y=[5], y=[1]) == 8
    assert value("x * pi", X=[1], PI=[1]) == 2 * np.pi
    with pytest.raises(mcmc.InputError, match="'dose' could be the column 'Dose' or 'DOSE'"):
        value("sum(dose)", Dose=[1], DOSE=[2])
    with pytest.raises(mcmc.InputError, match="'N' is not known"):
        value("sum(n) / N", n=[1])


def test_letter_case_moves_no_stream():
    def identity(log_density, **data):
        return mcmc.Target(log_density, ["x"], data=data)._model.identity()

    def function(point, y, scale=1):
        return -scale * point[0] ** 2

    for density in ("-sum((y - x)**2)", function):
        assert identity(density, Y=[1], X=[2], Scale=[3]) == identity(density, y=[1])
        assert identity(density, Y=[1]) != identity(density, Y=[2])


def test_numbers_vectors_and_matrices():
    data = Data({"N": 2, "X": np.asfortranarray([[1, 2], [3, 4]]), "cube": np.ones((1, 1, 1))})
    assert (data["N"].shape, data["X"].tolist()) == ((), [[1, 2], [3, 4]])
    assert data.describe([("X", 1), ("N", 5)]) == "In the data, X[0,1] is 2 and 'N' is 2"
    with pytest.raises(mcmc.InputError, match="'cube' has more than two axes"):
        data["cube"]
    with pytest.raises(mcmc.InputError, match=r"X\[1\] has 1 value, but X\[0\] has 2"):
        Data({"X": [np.ones(2), [1]]})["X"]


def test_two_columns_of_one_name_are_no_matrix():
    with pytest.raises(mcmc.InputError, match="two columns are named 'y'"):
        Data(pd.DataFrame([[1, 2]], columns=["y", "y"]))["y"]


def test_digests_tell_shapes_and_labels_apart():
    columns = [1, [1], [[1]], [1, 2], [[1, 2]], [[1], [2]], ["a", "b"], ["ab"], ["b", "a"]]
    assert len({Data({"y": column}).digest("y") for column in columns}) == len(columns)
    plain = hashlib.sha256(np.array([1, 2], "<f8").tobytes()).hexdigest()
    assert Data({"y": [1, 2]}).digest("y") == plain
    assert len({Data({"g": [own]}).digest("g", labels=True) for own in ("7", "007")}) == 2


def test_a_function_gets_numbers_and_matrices():
    def log_density(b, count, design, y):
        assert isinstance(count, float)
        total = 0.0
        for row in range(int(count)):
            total -= (y[row] - design[row, 0] * b[0] - design[row, 1] * b[1]) ** 2
        return total

    data = {"count": 3, "design": np.asfortranarray([[1, 2], [3, 4], [5, 7]]), "y": [1, 0, 2]}
    target = mcmc.Target(log_density, ["a", "b"], data=data)
    assert target.log_density([1, -1]) == -(2**2 + 1**2 + 4**2)
    assert target._model.function._native


def test_a_study_follows_its_json_file(study):
    def key(text):
        study(text, "d.json")
        model = {"variables": {"x": {}}, "data": "d.json", "log_density": "-sum((y - x)**2)"}
        return Study(study(target=model)).cells[0].key

    first = key('{"y": [1, 2]}')
    assert key('{"unused": "text",\n "y": [1.0, 2.0]}') == first
    assert key('{"y": [1, 2.5]}') != first
