"""JSON data are read as Stan users and pandas save them, or refused by line and key."""

import gzip
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from mcmc.errors import InputError
from mcmc.targets.data import Data

pytestmark = pytest.mark.filterwarnings("error")

STAN = {"N": 3, "y": [1.5, -2, 3e-3], "X": [[1, 2], [3, 4], [5, 6]], "g": ["é", "b", "é"]}
TEXT = json.dumps(STAN, indent=1, ensure_ascii=False)
FRAME = pd.DataFrame({"y": np.arange(12) / 4, "g": list("abc") * 4, "on": [True, False] * 6})


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (TEXT, "d.json"),
        (json.dumps(STAN), "D.JSON"),
        ("\n " + TEXT, "d.txt"),
        (TEXT, "d"),
        (TEXT.encode("utf-8-sig"), "d.json"),
        (TEXT.encode("utf-16"), "d.json"),
        (TEXT.encode("cp1252"), "d.json"),
        (TEXT.replace("\n", "\r\n"), "d.json"),
        ('{"//": "a", "//": "b", "cube": [[[1]]], "z": null, "r": [[1], []],' + TEXT[1:], "d.json"),
    ],
)
def test_stan_data(write, content, name):
    first = Data(write(content, name))
    for data in (first, pickle.loads(pickle.dumps(first))):
        assert [data[key].tolist() for key in "NyX"] == [STAN[key] for key in "NyX"]
        assert data["X"] is data.column("x")
        assert data.labels("g").tolist() == STAN["g"]
        assert [data.digest(key) for key in STAN] == [Data(STAN).digest(key) for key in STAN]
        assert not data.notes


def test_a_pickle_needs_no_file(write):
    path = write(TEXT, "d.json")
    pickled = pickle.dumps(Data(path))
    path.unlink()
    assert pickle.loads(pickled).describe([("X", 3)]).endswith("line 15, X[1,1] is 4")


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("[Infinity, -Infinity, 1]", [np.inf, -np.inf, 1]),
        ('[Inf, -inf, +inf, "Inf", "-Infinity"]', [np.inf, -np.inf, np.inf, np.inf, -np.inf]),
        ("[true, false, 2]", [1, 0, 2]),
        ('["1.5", 2]', [1.5, 2]),
        ("[8]", [8]),
        ("true", 1),
        ('"-Inf"', -np.inf),
        ("[9007199254740992, 100000000000000000000, 1e300]", [2**53, 1e20, 1e300]),
    ],
)
def test_numbers(write, written, values):
    data = Data(write(f'{{"unused": [NaN, NA, nan], "y": {written}, "s": ["Inf NA"]}}', "d.json"))
    assert data["y"].tolist() == values
    assert not data.is_text("y")
    assert data.levels("s") == ("Inf NA",)


@pytest.mark.parametrize(
    "options",
    [
        *({"orient": orient} for orient in ("columns", "records", "split", "index", "table")),
        {"orient": "split", "index": False},
        {"orient": "records", "lines": True},
    ],
)
def test_pandas_layouts(write, options):
    frame = FRAME.iloc[::-1]
    data = Data(write(frame.to_json(**options), "d.json"))
    assert [data.digest(name) for name in frame] == [Data(frame).digest(name) for name in frame]

    text = frame.assign(y=frame.y.where(frame.y != 2)).to_json(**options)
    text = text if "lines" in options else json.dumps(json.loads(text), indent=1)
    line = text[: text.index("null")].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: the key 'y' .*missing.* position 3"):
        Data(write(text, "e.json"))["y"]


@pytest.mark.parametrize("orient", ["columns", "index"])
def test_rows_keep_their_order_when_keys_are_sorted(write, orient):
    text = json.dumps(json.loads(FRAME.to_json(orient=orient)), sort_keys=True)
    assert Data(write(text, "d.json"))["y"].tolist() == FRAME.y.tolist()


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("[[1, 2],\n[3]]", r"3: .*'y' is ragged: y\[1\] has 1 value, but y\[0\] has 2 values"),
        ("[1,\n[2, 3]]", r"3: .*'y' is ragged: y\[1\] has 2 values, but y\[0\] is a single"),
        ("[[1, 2],\n[3, [4]]]", r"3: .*'y' is ragged: y\[1,1\] has 1 value"),
        ("[[[1]]]", "2: .*'y' has more than two axes"),
        ("[]", "2: .*'y' is empty"),
        ("[[], []]", "2: .*'y' is empty"),
        ("null", "2: .*'y' has a missing value"),
        ('{"a": 1}', "2: .*'y' holds names"),
        ('[{"a": 1}]', "2: .*'y' has names of its own at position 0"),
        ("[[1, 2],\n[3,\nNaN]]", "4: .*'y' has a missing value at position 1, 1"),
        ('[1,\n"NA"]', "3: .*'y' has a missing value at position 1"),
        ('[1,\n"1,5"]', "3: .*'y' has the text '1,5' at position 1"),
        ('["1_1"]', "2: .*'y' has the text '1_1'.*`by: y`.*`z.y.`.*`y == '1_1'`"),
        ("[1,\n9007199254740993]", r"3: .*'y' has an integer beyond 2\*\*53, 9007199254740993"),
        (f"[{10**400}]", "2: .*'y' has an integer beyond"),
        ("[1e999]", "2: .*'y' has a number too large"),
        ("9" * 5000, "2, key 'y': .*too many digits"),
        ("[1,\n2,\n]", "3, key 'y': .*no comma before"),
        ("1,\n", "2, key 'y': .*no comma before"),
        ("1 // one", "2, key 'y': JSON has no comments"),
        ("['a']", "2, key 'y': .*double quotes"),
        ("[True]", "2, key 'y': .*small letters"),
        ("[007]", "2, key 'y': .*writes numbers like"),
        ("[.5]", "2, key 'y': .*writes numbers like"),
        ("[1 2]", "2, key 'y': this is not JSON at '2]}'"),
        ('1,\n"N": 2', "3, key 'N': .*before, on line 1"),
        ('1,\n"\\u0079": 2', "3, key .*before, on line 2"),
        ("[" * 100_000, "2, key 'y': .*nested more than"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named(write, written, cause):
    with pytest.raises(InputError, match=rf"d\.json, line {cause}"):
        Data(write(f'{{"N": 1,\n"y": {written}}}', "d.json"))["y"]


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("", "d.json", "line 1: the file is empty"),
        ("\n[1, 2]", "d.json", "line 2: the file holds a list of values, with no names"),
        ("8", "d.json", "a single value"),
        ("x,y\n1,2\n", "d.json", "line 1: this is not JSON at 'x,y'"),
        ('{"y": [1,\n2\n', "d.json", "line 2, key 'y': the file ends too soon"),
        ('{"y": 1}\n}', "d.json", "line 2: this is not JSON"),
        ('{"y": 1}\n{"y": 2, "y": 3}', "d.jsonl", "line 2, key 'y': .*before, on line 2"),
        ('[{"y": 1},\n{"x": 2}]', "d.json", "line 2: the key 'y' has a missing value"),
        ('{"columns": ["y", "y"], "data": [[1, 2]]}', "d.json", "two columns are named 'y'"),
        ('{"columns": ["y"], "data": [[1],\n[1, 2]]}', "d.json", "line 2: .*ragged"),
        (gzip.compress(b"{}", mtime=0), "d.json.gz", "compressed.*Unpack it"),
        ("N <- 2\ny <-\nc(1, 2)\n", "d.data.R", "R code.*write_stan_json"),
    ],
)
def test_a_file_that_holds_no_data(write, content, name, cause):
    with pytest.raises(InputError, match=cause):
        Data(write(content, name))["y"]


def test_labels(write):
    text = '{"a": [1.0, 10, 2, 1], "id": [9007199254740993, 9007199254740992], "v": [1.1,\n1.10]}'
    data = Data(write(text, "d.json"))
    assert data.levels("a") == ("1", "2", "10")
    assert data.levels("id") == ("9007199254740992", "9007199254740993")
    assert data.is_text("id")
    assert not data.notes
    assert data.levels("v") == ("1.1",)
    (note,) = data.notes
    assert "line 2" in note
    assert "'1.10' differs from '1.1' (line 1, position 0)" in note


def test_a_changed_file_is_read_again(write):
    assert Data(write('{"N": 1}', "d.json"))["N"] == 1
    assert Data(write('{"N": 10}', "d.json"))["N"] == 10
