import numpy as np
import pytest

from mcmc.errors import InputError
from mcmc.files.draws import read_draws

VALUES = [[[0.5, 1], [0.25, 2]], [[-1, 3], [4, 7]]]
STAN = """\
# method = sample (Default)
#     num_warmup = 3
#     save_warmup = {saved}
#     thin = 2
lp__,accept_stat__,theta.1
{warm_up}{mark}-3,0.9,0.3
-4,0.8,nan

#  Elapsed Time: 0.1 seconds (Warm-up)
"""


@pytest.mark.parametrize(
    "content",
    [
        "chain,a,b\n1,0.5,1\n1,0.25,2\n2,-1,3\n2,4,7\n",
        "draw,Chain,a,b\n0,A,0.5,1\n0,B,-1,3\n1,A,0.25,2\n1,B,4,7\n",
        ",a,b,.chain,.iteration,.draw\n1,0.5,1,1,1,1\n2,0.25,2,1,2,2\n3,-1,3,2,1,3\n4,4,7,2,2,4\n",
    ],
)
def test_chain_column(write, content):
    values, names, _ = read_draws([write(content)])
    assert (values.tolist(), names) == (VALUES, ["a", "b"])


def test_one_file_per_chain_matches_columns_by_name(write):
    first = write("iteration,a,model,b\n1,0.5,m,1\n2,0.25,m,2\n", "1.csv")
    values, names, notes = read_draws([first, write("b,a\n3,-1\n7,4\n", "2.csv")])
    assert (values.tolist(), names) == (VALUES, ["a", "b"])
    assert notes == [f"{first}: left out iteration (index).", f"{first}: left out model (text)."]


def test_a_variable_may_be_named_like_an_index(write):
    assert read_draws(write("step,a\n0.5,1\n0.2,2\n")).names == ["step", "a"]


def test_savetxt_without_a_header(tmp_path):
    np.savetxt(tmp_path / "draws.txt", VALUES[0])
    values, names, notes = read_draws(tmp_path / "draws.txt")
    assert (values.tolist(), names) == (VALUES[:1], ["x[0]", "x[1]"])
    assert "no header" in notes[0]


@pytest.mark.parametrize("mark", ["", "# Adaptation terminated\n"])
@pytest.mark.parametrize("saved", ["0 (Default)", "false", "1", "true"])
def test_cmdstan(write, saved, mark):
    warm_up = "-1,1,9\n-2,1,8\n" if saved in {"1", "true"} else ""
    values, names, notes = read_draws(write(STAN.format(saved=saved, warm_up=warm_up, mark=mark)))
    assert names == ["lp__", "theta.1"]
    np.testing.assert_array_equal(values, [[[-3, 0.3], [-4, np.nan]]])
    assert any("dropped 2 saved warm-up" in note for note in notes) == bool(warm_up)


@pytest.mark.parametrize(
    ("shape", "expected"), [((6,), (1, 6, 1)), ((2, 3), (2, 3, 1)), ((1, 3, 2), (1, 3, 2))]
)
def test_npy(tmp_path, shape, expected):
    np.save(tmp_path / "draws.npy", np.arange(6).reshape(shape))
    values = read_draws(tmp_path / "draws.npy").values
    assert values.tolist() == np.arange(6).reshape(expected).tolist()


@pytest.mark.parametrize("array", [np.array([{}]), np.array(["a"]), np.zeros(0), np.zeros([2] * 4)])
def test_npy_of_another_kind_is_refused(tmp_path, array):
    np.save(tmp_path / "draws.npy", array)
    with pytest.raises(InputError, match=r"draws\.npy"):
        read_draws(tmp_path / "draws.npy")


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (["chain,a\n1,1\n1,2\n2,3\n"], "chain 1 of .* has 2 draws and chain 2 of .* has 1"),
        (["a\n1\n2\n", "a\n3\n"], "0.csv has 2 draws and .*1.csv has 1"),
        (["a\n1\n", "b\n3\n"], "variable 'a'"),
        (["chain,a\n1,1\n,2\n"], "line 3, column 'chain'.*missing"),
        (["draw,a\n1,1\n2,2\n1,3\n2,4\n"], "line 4.*does not increase"),
        (["a,b\n1,2\noops,3\n"], "line 3, column 'a'.*not a number"),
        ([",0,1\n0,1.5,2\n1,2.5,3\n"], "line 1.*header"),
        (["a,log_weight\n1,0\n2,NA\n"], "line 3, column 'log_weight'.*cannot be a log weight"),
        (["a,.weight\n1,1\n2,-1\n"], "line 3, column '.weight'.*cannot be a weight"),
        (["a,log_weight\n1,0\n", "a\n1\n"], "has weights"),
        (["draw,name,value\n1,a,1\n1,a,2\n"], "line 3, column 'name'.*second value"),
        (["draw,name,value\n1,a,1\n1,b,oops\n"], "line 3, column 'value'"),
        (["chain,draw,z_dim_0,z\n0,0,0,1.5\n0,0,1,2.5\n"], "a row for each value of 'z_dim_0'"),
        (["# method = optimize\nlp__,a\n-1,0.5\n"], "optimiser"),
        (["a 1 2\nb 3 4\n"], "CODA index, and no chain"),
        (["a 1 2\nb 3 4\n", "1 0.5\n2 0.7\n"], "has 2 lines, but its CODA index .* describes 4"),
        (["a,a\n1,2\n"], "both named"),
        (["chain,draw\n1,1\n"], "no column of draws"),
        (["a\n1\n# Adaptation terminated\n"], "only warm-up"),
        ([], "No file"),
    ],
)
def test_refusals(write, contents, message):
    with pytest.raises(InputError, match=message):
        read_draws([write(content, f"{number}.csv") for number, content in enumerate(contents)])


def test_a_file_named_twice_is_refused(write):
    with pytest.raises(InputError, match="twice"):
        read_draws([write("a\n1\n")] * 2)
