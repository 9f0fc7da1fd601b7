"""A study as a mapping, and quantities in Python."""

import copy
import math
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import STUDY, run_quietly

import mcmc
from mcmc.analysis.result import TABLES
from mcmc.study.study import Study

CODE = """
import numpy as np

def log_density(point, y, shift):
    return -np.sum((y - shift - point[0]) ** 2) / 2

def residuals(point, y):
    return y - point[0]

def draw(generator, target, length, sd):
    return generator.normal(1, sd, length)
"""


def assert_same(first, second):
    for name in TABLES:
        tables = [getattr(result, name) for result in (first, second)]
        untimed = [column for column in tables[0] if "second" not in column]
        pd.testing.assert_frame_equal(*(table[untimed] for table in tables), check_exact=True)


def plainly(function):
    """Numba does not take a partial, so no time goes on compiling."""
    return partial(function)


def truths(result):
    return dict(zip(result.truth["quantity"], result.truth["truth"], strict=True))


def test_python_values_give_the_numbers_of_the_file(study):
    target = {"variables": ["x"], "log_density": "-(x - m)**2 / 2", "constants": {"m": 1.5}}
    members = [{"method": "random_walk", "scale": 2.5}, {"method": "slice", "width": 3}]
    written = {
        "target": target,
        "samplers": {"both": {"method": "cycle", "of": members}},
        "start": {"x": 0.5},
        "lengths": [50, 100],
        "sweep": {"samplers.both.of.0.scale": [0.5, 2.0], "thin": [1, 2]},
    }
    given = STUDY | {
        "target": mcmc.Target(target["log_density"], ["x"], constants=target["constants"]),
        "samplers": {"both": mcmc.Cycle(of=[mcmc.RandomWalk(), mcmc.Slice(width=3)])},
        "start": pd.Series({"x": np.float32(0.5)}),
        "lengths": range(50, 101, 50),
        "replicates": np.int64(40),
        "exact": np.True_,
        "sweep": {"samplers.both.of.0.scale": np.array([0.5, 2]), "thin": (1, 2)},
    }
    assert_same(run_quietly(given), run_quietly(study(**written)))


def test_functions_and_a_frame_give_the_numbers_of_files(study, tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "y.csv").write_text("y\n0.5\n2\n")
    own = runpy.run_path(str(tmp_path / "mine.py"))

    def keys(find, data, key):
        target = {"variables": ["x"], key: find("log_density"), "constants": {"shift": 0.25}}
        drawn = {"method": "python", "function": find("draw"), "settings": {"sd": 0.5**0.5}}
        return {
            "target": target | {"data": data},
            "quantities": {"a": "x", "left": find("residuals"), "z": "x**2"},
            "samplers": STUDY["samplers"] | {"drawn": drawn},
            "lengths": [100],
            "replicates": 12,
        }

    result = run_quietly(STUDY | keys(own.get, pd.DataFrame({"y": [0.5, 2]}), "log_density"))
    assert_same(result, run_quietly(study(**keys("mine.py:{}".format, "y.csv", "python"))))
    assert truths(result) == pytest.approx({"a": 1, "left[0]": -0.5, "left[1]": 1, "z": 1.5})
    assert not [message for message in result.warnings if "plain Python" in message]


def test_a_function_gives_what_its_formula_does_in_the_order_written():
    cut = 0.5
    given = STUDY | {
        "target": {"variables": ["y", "x"], "log_density": "-(x - 1)**2 / 2 - y**2 / 2"},
        "quantities": {"f": lambda p: (p[0] * p[1], p[1] > cut), "g": "x * y", "h": "x > 0.5"},
    }
    result = run_quietly(given)
    by_name = result.replicates.groupby("quantity")["estimate"].apply(list)
    assert (by_name["f[0]"], by_name["f[1]"]) == (by_name["g"], by_name["h"])
    truth = result.truth.set_index("quantity").loc["f[1]"]
    assert abs(truth["truth"] - stats.norm.cdf(0.5)) <= truth["error"] < 1e-3
    assert not result.warnings


def test_the_mapping_is_left_as_it_was_and_paths_start_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("y.csv").write_text("y\n3\n")
    target = {"variables": ("x",), "log_density": "-sum((x - y)**2) / 2", "data": Path("y.csv")}
    given = STUDY | {"target": target, "sweep": {"samplers.walk.scale": [1, 2]}, "title": None}
    before = copy.deepcopy(given)
    assert truths(run_quietly(given)) == pytest.approx({"x": 3})
    assert given == before


def test_different_functions_and_objects_never_share_a_cell():
    def draw(generator, target, length, move):
        return generator.normal(size=length)

    twins = [lambda p, k=k: -k * p[0] ** 2 for k in (1, 2)]
    frames = [pd.DataFrame({"y": [value]}) for value in (1.0, 2.0)]
    drawn = {"method": "python", "function": draw, "settings": {"move": None}}
    for changes in (
        {"sweep": {"target.log_density": twins}},
        {"sweep": {"quantities.q": twins}, "quantities": {"q": "x"}},
        {"sweep": {"target": [mcmc.Target(twin, ["x"]) for twin in twins]}},
        {"sweep": {"target.data": frames}, "quantities": {"q": lambda p, y: y[0]}},
        {"sweep": {"samplers.own.settings.move": twins}, "samplers": {"own": drawn}},
        {"sweep": {"samplers.own.settings.move": np.eye(2)}, "samplers": {"own": drawn}},
        {"samplers": {k: drawn | {"function": partial(draw)} for k in "ab"}},
    ):
        cells = Study(STUDY | changes).distinct_cells
        assert len({cell.name for cell in cells}) == 2, changes


@pytest.mark.parametrize("data", [pd.DataFrame({"y": [1.0], "g": ["a"]}), "y.csv"])
def test_a_sweep_inside_a_target_object_reaches_its_sizes(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("y.csv").write_text("y,g\n1,a\n")
    keys = {
        "variables": {"x": {"size": "d"}, "z": {"by": "g"}},
        "prior": {"x": "normal(0, 1)", "z": "normal(0, 1)"},
        "likelihood": {"y": "normal(z[g], 1)"},
        "constants": {"d": 1},
        "data": data,
    }
    sweep = {"target.constants.d": [1, 3]}
    given, made = (
        Study(STUDY | {"target": own, "sweep": sweep}) for own in (keys, mcmc.Target(**keys))
    )
    assert [cell.recipe.model.layout.dimension for cell in made.cells] == [2, 4]
    assert [cell.key for cell in made.cells] == [cell.key for cell in given.cells]


def test_a_sampler_gets_its_settings_as_they_were_given():
    settings, seen = {"a": np.eye(2), "b": "007", "c": 1.0, "d": (1, 2), "e": math.sin}, {}

    def draw(generator, target, length, **keywords):
        seen.update(keywords)
        return generator.normal(1, 1, length)

    sampler = mcmc.PythonSampler(function=draw, settings=settings)
    run_quietly(STUDY | {"samplers": {"own": sampler}, "replicates": 2})
    assert repr(seen) == repr(settings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lenghts": 5}, r"^lenghts: this key is not known. Did you mean 'lengths'\?"),
        ({"lengths": np.array([1.5])}, "^lengths.0: expected a whole number"),
        ({"lengths": range(10**12)}, "^lengths: this is over the limit"),
        ({"start": {"x": math.sin}}, "^start.x: a function can stand only for"),
        ({"samplers": {"a": mcmc.Slice}}, r"^samplers.a: this is the class.*Slice\(\)"),
        ({"sweep": {"thin": iter([1])}}, "^sweep.thin: expected a number, text, a list"),
        ({"sweep": {"samplers.walk.scale": np.array([1, -1])}}, "^sweep.samplers.walk.scale: "),
        ({"quantities": {"q": lambda p: None}}, "^quantities.q: .* a matrix, not nothing"),
        ({"quantities": {"q": lambda p: 1j}}, "^quantities.q: .* a matrix, not 1j"),
        ({"quantities": {"q": lambda p: p[3]}}, r"^quantities.q: .*py, line \d+: IndexError"),
        ({"quantities": {"q": lambda p, k: k}}, "^quantities.q: the function's parameter 'k'"),
        ({"quantities": {"q": "absent.py:f"}}, "^quantities.q: absent.py: there is no such file"),
        ({"target": {"variables": ["x"], "log_density": lambda p, k: k}}, "^target.*'k'"),
    ],
)
def test_an_error_names_the_key(changes, message):
    with pytest.raises(mcmc.InputError, match=message):
        mcmc.run_study(STUDY | changes)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: math.sqrt(3 - p[0]), r"walk: quantities.q: .*line \d+: ValueError"),
        (plainly(lambda p: np.ones(2 + (p[0] > 3))), r"one shape at every point, not \(2,\) and"),
    ],
)
def test_a_fault_during_the_run_stops_it(function, message):
    with pytest.raises(mcmc.SamplingError, match=message):
        run_quietly(STUDY | {"quantities": {"q": function}})


def test_a_function_is_not_called_where_a_draw_has_no_weight():
    given = STUDY | {
        "target": {"variables": ["x"], "log_density": "where(x > 0, -x, -inf)"},
        "samplers": {"weighted": {"method": "importance", "proposal": {"x": "cauchy(0, 1)"}}},
        "quantities": {"f": plainly(lambda p: math.sqrt(p[0])), "g": "sqrt(x)"},
        "lengths": [200],
    }
    result = run_quietly(given)
    assert truths(result)["f"] == pytest.approx(math.gamma(1.5))
    assert result.summary["mean"].nunique() == 1


def test_functions_get_the_doubts_and_refusals_that_they_deserve():
    generator = np.random.default_rng(1)
    functions = {
        "heavy": lambda p: np.exp((p[0] - 1) ** 2 / 3),
        "narrow": lambda p: abs(p[0] - 0.123) < 1e-9,
        "random": lambda p: generator.normal(p[0]),
    }
    quantities = {name: plainly(function) for name, function in functions.items()}
    samplers = {"slice": mcmc.Slice(width=3)}
    result = run_quietly(STUDY | {"quantities": quantities, "samplers": samplers, "lengths": 200})
    found = truths(result)
    assert found["heavy"] == pytest.approx(3**0.5)
    assert np.isnan([found["narrow"], found["random"]]).all()
    assert "no_variance" in result.advice["doubts"][0]
    assert any("'random' gave two values at one point" in line for line in result.warnings)


def test_a_matrix_gives_its_elements_by_row():
    table = plainly(lambda p: np.array([[1, 2], [3, 4]]).T)
    result = run_quietly(STUDY | {"quantities": {"A": table}, "lengths": 5, "exact": False})
    means = result.summary.set_index("quantity")["mean"].to_dict()
    assert means == {"A[0,0]": 1, "A[0,1]": 3, "A[1,0]": 2, "A[1,1]": 4}


def test_python_overrules_a_compiled_quantity_that_errs():
    def power(point):
        return 10 ** (20 + int(point[0] > 1)) / 1e20  # which overflows a machine's integer

    quantities = {"f": power, "g": "1 + 9 * (x > 1)"}
    result = run_quietly(STUDY | {"quantities": quantities, "lengths": 50, "exact": False})
    assert result.summary["mean"].nunique() == 1
    assert any("'f' is slow" in line for line in result.warnings)
