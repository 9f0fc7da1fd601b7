"""Draws as other tools write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mcmc.errors import InputError
from mcmc.files.draws import read_draws

VALUES = np.random.default_rng(1).normal(size=(2, 100, 2)).round(6)
WIDE = pd.DataFrame(VALUES.reshape(-1, 2), columns=["a", "b"]).assign(
    chain=np.repeat([1, 2], 100), draw=np.tile(np.arange(100), 2)
)
LONG = WIDE.melt(["chain", "draw"])


@pytest.fixture
def read(write):
    return lambda frame, above="", **how: read_draws(
        write(above + frame.to_csv(**{"index": False} | how))
    )


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.drop(columns="draw"),
        LONG.sort_values(["draw", "chain"], ascending=[False, True]),
        LONG.set_axis(["Chain", "Iteration", "Parameter", "value"], axis=1),
        LONG.set_axis([".chain", ".iteration", ".variable", ".value"], axis=1),
        LONG.set_axis(["chain", "draw", "coefficient", "value"], axis=1),
        LONG.assign(model="first", row=range(400)),
    ],
)
def test_a_long_table_is_the_wide_one(read, frame):
    values, names, _ = read(frame)
    assert names == ["a", "b"]
    assert_array_equal(values, VALUES)


def test_a_long_table_with_a_gap_a_subscript_or_a_variable_named_total(read):
    values = read(LONG.drop(index=5)).values
    assert np.argwhere(values != VALUES).tolist() == [[0, 5, 0]]
    assert read(LONG.assign(variable="z", i=np.repeat([1, 2], 200))).names == ["z[1]", "z[2]"]
    assert read(LONG.replace("a", "total").iloc[:, [2, 0, 1, 3]]).names == ["total", "b"]


def test_a_wide_table_may_have_columns_called_name_and_value(read):
    frame = WIDE.rename(columns={"b": "value"}).assign(name="first")
    assert read(frame).names == read(frame.drop(columns="draw")).names == ["a", "value"]


def test_a_long_table_without_its_chain_is_refused(read):
    with pytest.raises(InputError, match=r"line 102.*second value for one draw"):
        read(LONG.drop(columns="chain").assign(row=range(400)))


@pytest.mark.parametrize("missing", ["NA", "", "#N/A", "nan"])
def test_a_missing_value_spoils_only_its_variable(write, missing):
    values, _, notes = read_draws(write(f"a,b\n1,2\n3,{missing}\n5,6\n"))
    assert_array_equal(values, [[[1, 2], [3, np.nan], [5, 6]]])
    assert "line 3, column 'b': the value is missing" in notes[0]


@pytest.mark.parametrize(
    "how",
    [
        {"header": "chain,a,z[1,2]", "delimiter": ","},
        {"header": "chain a z[1,2]"},
        {"header": "Run of 3 May\nchain, a, z[1,2]", "footer": "the very end"},
        {"header": "chain\ta\tz[1,2]", "delimiter": "\t", "comments": "#"},
    ],
)
def test_the_header_of_savetxt(tmp_path, how):
    np.savetxt(tmp_path / "draws.txt", WIDE[["chain", "a", "b"]], **how)
    values, names, _ = read_draws(tmp_path / "draws.txt")
    assert names == ["a", "z[1,2]"]
    assert_array_equal(values, VALUES)


@pytest.mark.parametrize(
    ("name", "above", "counter"),
    [
        ("state", "# BEAST v1.10.4\n", np.arange(100) * 1000),
        ("Gen", "[ID: 9409050143]\n", np.maximum(np.arange(100) * 500, 1)),
        ("time", "", np.arange(100) / 10),
    ],
)
def test_a_counter_is_left_out(read, name, above, counter):
    draws = read(pd.DataFrame({name: counter, "a": VALUES[0, :, 0]}), above, sep="\t")
    assert (draws.names, draws.warnings) == (["a"], [])


def test_a_counter_that_starts_again_shows_stacked_runs(read):
    draws = read(WIDE.drop(columns="chain").rename(columns={"draw": "state"}))
    assert "line 102, column 'state': this counter goes back" in draws.warnings[0]


def test_a_variable_named_state_is_kept_even_if_it_mostly_climbs(read):
    streak = np.concatenate([np.arange(length) for length in (70, 20, 110)])
    assert "state" in read(WIDE[["a"]].assign(state=streak)).names
    assert "state" in read(WIDE.assign(state=(WIDE["a"] > 0) * 1)).names


def test_a_variable_may_be_named_chain(read):
    assert read(WIDE[["a"]].assign(chain=WIDE["b"])).values.shape == (1, 200, 2)


def test_more_chains_than_draws_are_doubted_unless_the_draws_show_their_order(tmp_path):
    noise = np.random.default_rng(1).normal(size=(300, 120, 2))
    np.save(tmp_path / "thinned.npy", noise)
    np.save(tmp_path / "walks.npy", noise.cumsum(axis=1))
    assert "axes look swapped" in read_draws(tmp_path / "thinned.npy").warnings[0]
    assert read_draws(tmp_path / "walks.npy").warnings == []


LOGS = WIDE["a"].to_numpy()


@pytest.mark.parametrize(
    "columns",
    [
        {".log_weight": LOGS},
        {"log_weights": LOGS},
        {"log_weight__": LOGS},
        {"('sample_stats', 'log_weight')": LOGS},
        {"logwt": LOGS, "logl": LOGS},
        {"importance_weight": np.exp(LOGS)},
        {"weight": np.exp(LOGS), "minuslogpost": LOGS},
        {"w": np.exp(LOGS) / np.exp(LOGS).sum()},
    ],
)
def test_weights(read, columns):
    draws = read(WIDE.assign(**columns))
    assert next(iter(columns)) not in draws.names
    assert_allclose(draws.log_weights.ravel() - draws.log_weights[0, 0], LOGS - LOGS[0], atol=1e-9)


def test_a_variable_named_weight_is_doubted_only_if_weighting_would_matter(read):
    harmless = read(WIDE.assign(weight=70 + LOGS))
    assert (harmless.names, harmless.warnings) == (["a", "b", "weight"], [])
    for columns in ({"weight": np.exp(LOGS)}, {"log_w": LOGS}):
        draws = read(WIDE.assign(**columns))
        assert draws.log_weights is None
        assert "as weights it would change" in draws.warnings[0]


STEP = np.arange(200)
DIVERGED, DEPTH = STEP % 40 == 0, np.where(STEP % 25 == 0, 10, 3)


@pytest.mark.parametrize(
    "columns",
    [
        {"divergent__": DIVERGED * 1, "treedepth__": DEPTH, "energy__": LOGS},
        {"diverging": DIVERGED, "reached_max_treedepth": DEPTH == 10, "energy": LOGS},
        {"diverging": DIVERGED, "num_steps": 2**DEPTH - 1, "energy": LOGS, "accept_prob": 0.9},
        {"numerical_error": DIVERGED * 1.0, "tree_depth": DEPTH, "hamiltonian_energy": LOGS},
        {
            "('sample_stats', 'diverging')": DIVERGED,
            "('sample_stats', 'tree_depth')": DEPTH,
            "('sample_stats', 'energy')": LOGS,
        },
    ],
    ids=["Stan", "PyMC", "NumPyro", "Turing", "ArviZ"],
)
def test_sampler_statistics(read, columns):
    draws = read(WIDE.assign(**columns))
    assert draws.names == ["a", "b"]
    for kind, expected in {"divergent": DIVERGED, "saturated": DEPTH == 10, "energy": LOGS}.items():
        assert_array_equal(draws.statistics[kind].ravel(), expected)


@pytest.mark.parametrize(("limit", "count"), [(3, 200), (12, 0)])
def test_the_stated_tree_depth_is_the_limit(read, limit, count):
    draws = read(WIDE.assign(treedepth__=DEPTH), f"#   max_depth = {limit}\n")
    assert draws.statistics["saturated"].sum() == count


def test_variables_may_be_named_like_statistics(read):
    frame = WIDE.assign(energy=LOGS, depth=DEPTH, step_size=LOGS)
    for draws in (read(frame), read(frame.assign(divergent__=0))):
        assert draws.names == ["a", "b", "energy", "depth", "step_size"]
        assert "energy" not in draws.statistics


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(
    ("method", "rows", "names"),
    [
        ("variational", "lp__,log_p__,log_g__,a\n0,0,0,9\n0,-1,-2,0.5\n0,-2,-1,0.7\n", ["a"]),
        ("laplace", "log_p__,log_q__,a\n-1,-2,0.5\n-2,-1,0.7\n", ["a"]),
        ("pathfinder", "lp_approx__,lp__,a\n-1,-2,0.5\n-2,-1,0.7\n", ["lp__", "a"]),
    ],
)
def test_stans_approximations_are_named(write, stated, method, rows, names):
    draws = read_draws(write(f"# method = {method}\n" * stated + rows))
    assert (draws.names, draws.values[0, :, -1].tolist()) == (names, [0.5, 0.7])
    assert method in draws.warnings[0].lower().partition("holds")[2]


@pytest.mark.parametrize("given", [[0, 1, 2], [1, 2, 0], [0], [1, 2]])
@pytest.mark.parametrize(
    "names",
    [
        ("CODAindex.txt", "CODAchain1.txt", "CODAchain2.txt"),
        ("codaIndex.txt", "coda1.txt", "coda2.txt"),
        ("line.ind", "line1.out", "line2.out"),
    ],
)
def test_coda(write, names, given):
    chains = [
        "".join(f"{1001 + k}  {x}\n" for column in chain.T for k, x in enumerate(column))
        for chain in VALUES
    ]
    files = list(map(write, ["a 1 100\nz[1,2]\t101\t200\n", *chains], names))
    values, variables, _ = read_draws([files[k] for k in given])
    assert variables == ["a", "z[1,2]"]
    assert_array_equal(values, VALUES)


def test_coda_monitors_that_start_apart(write):
    files = [write("a 1 3\nb 4 5\n", "i.txt"), write("1 .1\n2 .2\n3 .3\n2 5\n3 6\n", "c.txt")]
    assert read_draws(files).values.tolist() == [[[0.2, 5], [0.3, 6]]]


def converted(path, kind, **modules):
    """Run the line that the refusal gives."""
    with pytest.raises(InputError, match=kind) as refusal:
        read_draws(path)
    exec(str(refusal.value).splitlines()[-1], {"numpy": np, **modules})


@pytest.mark.parametrize("statistics", [None, {"diverging": DIVERGED.reshape(2, -1)}])
def test_netcdf_is_named_with_a_line_that_converts_it(tmp_path, monkeypatch, statistics):
    arviz = pytest.importorskip("arviz")
    if not arviz.__version__.startswith("0."):
        pytest.skip("ArviZ 1 has no InferenceData")
    monkeypatch.chdir(tmp_path)
    arviz.from_dict({"z": VALUES}, sample_stats=statistics).to_netcdf("fit.nc")
    converted("fit.nc", "netCDF", arviz=arviz)
    draws = read_draws("draws.csv")
    assert (draws.names, bool(draws.statistics)) == (["z[0]", "z[1]"], bool(statistics))
    assert_array_equal(draws.values, VALUES)


def test_emcees_hdf5_is_named_with_a_line_that_converts_it(tmp_path, monkeypatch):
    emcee, _ = pytest.importorskip("emcee"), pytest.importorskip("h5py")
    monkeypatch.chdir(tmp_path)
    backend = emcee.backends.HDFBackend("run.h5")
    sampler = emcee.EnsembleSampler(6, 2, lambda x: -x @ x, backend=backend)
    sampler.run_mcmc(VALUES[0, :6], 3)
    converted("run.h5", "emcee", emcee=emcee)
    assert_array_equal(read_draws("draws.npy").values, sampler.get_chain().swapaxes(0, 1))
