"""Labels stay text, and no group is made, split or merged without a word."""

import csv
import datetime

import numpy as np
import pandas as pd
import pytest

from mcmc.errors import InputError
from mcmc.targets.data import Data

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def table(write):
    def table(*cells, delimiter=","):
        rows = [f"{row}{delimiter}{cell}\n" for row, cell in enumerate(cells)]
        return Data(write(f"y{delimiter}g\n" + "".join(rows)))

    return table


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        (["10", "2", "-1", "2"], ["-1", "2", "10"]),
        (["10", "2", "b", "Z", "é"], ["10", "2", "Z", "b", "é"]),
        (["010", "007"], ["007", "010"]),
        (["90071992547409931", "90071992547409930"], ["90071992547409930", "90071992547409931"]),
        (["NA", "ZA"], ["NA", "ZA"]),
        (['"NA"', '"Asia"'], ["Asia", "NA"]),
        (["None", "true", "Nan"], ["Nan", "None", "true"]),
        (["+", "-"], ["+", "-"]),
        (["2.0", "1.0", "0.5"], ["0.5", "1", "2"]),
        (["2.00", "10.00"], ["2", "10"]),
        (["1.000000000000000000e+00", "1.000000000000000056e-01"], ["0.1", "1"]),
        (["99999", "1e+05"], ["99999", "100000"]),
        (["1E5", "2E5"], ["1E5", "2E5"]),
        (["N Ash", "N\u00a0Ash"], ["N Ash"]),
        (["1.0", "v2"], ["1.0", "v2"]),
        (["1", "1", "1", "3"], ["1", "3"]),
        (["\u00e9", "e\u0301"], ["é"]),
        ([" a", "   a", ' "b "'], ["a", "b"]),
        (['"a, ""b"""', '"c\nd"', '"e" '], ['a, "b"', "c\nd", "e"]),
    ],
)
def test_the_levels_of_a_table(table, cells, levels):
    data = table(*cells)
    assert data.levels("g") == tuple(levels)
    assert set(data.labels("g")) == set(levels)
    assert len(data.labels("g")) == len(cells)
    assert not data.notes


def test_decimal_commas(table):
    assert table("10,0", "2,5", delimiter=";").levels("g") == ("2.5", "10")


@pytest.mark.parametrize(
    ("first", "second", "difference", "groups"),
    [
        ("Ash", "ash", "letter case", 2),
        ('"Ash"', '"Ash "', "outer spaces", 2),
        ("Ash", "Ash ", "outer spaces", 1),
        ("Ash", " Ash", "outer spaces", 1),
        ("Ash", "Ash\u00a0", "outer spaces", 1),
        ("N Ash", "N  Ash", "letter case, spaces or punctuation", 2),
        ("Mary's", "Mary’s", "letter case, spaces or punctuation", 2),
        ("Ash", "Ash.", "letter case, spaces or punctuation", 2),
        ("Ash", "Ａｓｈ", "letter case, spaces or punctuation", 2),
        ("1.1", "1.10", "how the number is written", 2),
        ("7", "007", "how the number is written", 2),
        ("1", "1.0", "how the number is written", 2),
    ],
)
def test_labels_that_are_nearly_the_same(table, first, second, difference, groups):
    data = table(first, first, second)
    assert len(data.levels("g")) == groups
    (note,) = data.notes
    assert f"line 4, column 'g': the label {second.strip(chr(34))!r}" in note
    assert f"{first.strip(chr(34))!r} (line 2) only in {difference}" in note
    assert ("two groups" if groups == 2 else "one group") in note


def test_notes_are_few():
    data = Data({"g": [*"abcdefgh", *"ABCDEFGH"]})
    assert len(data.levels("g")) == 16
    assert len(data.notes) == 4
    assert "5 more" in data.notes[-1]


@pytest.mark.parametrize(
    "cells",
    [("a", ""), ("a", '" "'), ("a", "NaN"), ("a", "#N/A"), ('"a"', "NA"), ("1", "NA"), ("1", ".")],
)
def test_a_missing_label_in_a_table(table, cells):
    with pytest.raises(InputError, match="line 3, column 'g': the label is missing"):
        table(*cells).labels("g")


@pytest.mark.parametrize("cell", ["NA", "N/A", "?"])
def test_a_label_that_may_be_missing(table, cell):
    data = table("Asia", cell)
    assert cell in data.levels("g")
    (note,) = data.notes
    assert f"line 3, column 'g': '{cell}' was read as a label" in note


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", " "])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL])
def test_a_saved_frame_is_the_same_data(write, delimiter, quoting):
    frame = pd.DataFrame(
        {"g": ["N Ash", 'a "b", c', "x"], "dose": [0.5, 1, 10], "on": [True, False, True]}
    ).assign(last=["007", "1", "20"])
    data = Data(write(frame.to_csv(sep=delimiter, quoting=quoting, index=False)))
    for name in frame:
        assert data.labels(name).tolist() == Data(frame).labels(name).tolist()
        assert data.digest(name) == Data(frame).digest(name)
    assert [data.is_text(name) for name in frame] == [True, False, False, False]
    assert not data.notes


def test_a_group_called_total(write):
    assert Data(write("g,y\ntotal,1\ntotal,5\npartial,2\n")).levels("g") == ("partial", "total")
    with pytest.raises(InputError, match="line 3: 'total' marks a summary"):
        Data(write("g,y\na,1\ntotal,1\nb,2\ntotal,2\ntotal,3\n"))


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        (pd.Categorical(["b", "a"], ["unused", "b", "a"], ordered=True), ["b", "a"]),
        (pd.Categorical([10, 2]), ["10", "2"]),
        (pd.array(["b", "NA"], "string"), ["b", "NA"]),
        (pd.array([2**60 + 1, 2], "Int64"), [str(2**60 + 1), "2"]),
        (pd.array([1.0, 0.5], "Float64"), ["1", "0.5"]),
        (pd.array([True, False], "boolean"), ["True", "False"]),
        (pd.to_datetime(["2024-01-05", "2024-01-01"]), ["2024-01-05", "2024-01-01"]),
        (pd.cut([7, 1], [0, 5, 10]), ["(5, 10]", "(0, 5]"]),
        (np.array([0.1, -0.0], np.float32), ["0.1", "0"]),
        (np.array([b"b", b"a"]), ["b", "a"]),
        (["b", 1.0], ["b", "1"]),
        (["b ", "1.0"], ["b", "1.0"]),
        ([datetime.date(2024, 1, 5), datetime.date(2024, 1, 1)], ["2024-01-05", "2024-01-01"]),
    ],
)
def test_labels_in_memory(column, labels):
    for data in (Data({"g": column}), Data(pd.DataFrame({"g": column}, index=[5, 3]))):
        assert data.labels("g").tolist() == labels
        assert data.levels("g") == tuple(labels[::-1])
        assert not data.notes


@pytest.mark.parametrize(
    "column",
    [
        ["a", None],
        ["a", np.nan],
        ["a", ""],
        ["a", "nan"],
        [1, "NA"],
        np.ma.masked_equal([1, 9], 9),
        pd.Categorical(["a", None]),
        pd.array(["a", None], "string"),
        pd.array([1, None], "Int64"),
        pd.to_datetime(["2024-01-05", None]),
    ],
)
def test_a_missing_label_in_memory(column):
    with pytest.raises(InputError, match=r"column 'g'.*(position 1.*missing|missing.*position 1)"):
        Data({"g": column}).labels("g")


def test_outer_spaces_in_memory():
    data = Data({"g": ["a", "a "]})
    assert data.levels("g") == ("a", "a ")
    assert "'a ' differs from 'a' (position 0) only in outer spaces" in data.notes[0]


@pytest.mark.parametrize("column", ["a", [["a"], ["b"]]])
def test_labels_have_one_axis(column):
    with pytest.raises(InputError, match="one for each row"):
        Data({"g": column}).labels("g")


@pytest.mark.parametrize(
    ("column", "label", "level"),
    [
        ([1, 2], "1.0", "1"),
        ([7], "007", None),
        (["007"], "7", None),
        (["1.1", "1.10"], "1.10", "1.10"),
        (["1.1", "1.10"], "1.100", None),
        (["Mary’s"], "Mary's", "Mary’s"),
        ([True], "true", "True"),
        (["Ash"], "ash", None),
        (["\u00e9"], "e\u0301", "\u00e9"),
    ],
)
def test_the_level_that_a_formula_means(column, label, level):
    assert Data({"g": column}).level("g", label) == level


def test_text_is_no_number(table):
    with pytest.raises(InputError, match=r"line 2, .*`by: g`.*`z\[g\]`.*`g == 'Ash'`"):
        table("Ash", "Elm").column("g")
    data = table("1", "NA")
    assert not data.is_text("g")
    with pytest.raises(InputError, match=r"missing.*delete the row\.$"):
        data.column("g")
