import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mcmc.errors import InputError, McmcWarning
from mcmc.files.table import read_table

quick = settings(
    max_examples=120,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


@pytest.mark.parametrize(
    "content",
    [
        "x,y\n1.5,-2\n3,40\n",
        "x\ty\n1.5\t-2\n3\t40",
        "x;y\n1,5;-2\n3;40\n",
        "x y\n1.5   -2\n 3 40\n",
        "sep=|\nx|y\n1.5|-2\n3|40\n",
        ' x , y \n "1.5" , −2\u00a0\n3 ,4e1\n',
        'x,y\n"1,5","-2"\n"3","40"\n',
        'Results, 2024\n# a "remark\nx,y\n1.5,-2\n# another\n3,40\n',
        "Results,\n,\nx,y\n1.5,-2\n,\n\n3,40\n,\n",
        "x,y\n1.5,-2,\n3,40,\n",
        ",x,y,\n,1.5,-2,\n,3,40,\n",
        '"","x","y"\n"1",1.5,-2\n"2",3,40\n',
        '"x" "y"\n"7" 1.5 -2\n"3" 3 40\n',
        "# x,y\n1.5,-2\n3,40\n",
        "# x, y\n1.5 -2\n3 40\n",
        "# My data\n# x y\n# seed = 1\n1.5,-2\n3,40\n",
        "# a,b\nx,y\n1.5,-2\n3,40\n",
        "x,y\n1,1.5,-2\n2,3,40\n",
        'id,x,note,y,note\n#1,1.5,"a, b\nc",-2,\n#2,3,NA,40,?\n',
    ],
)
def test_one_table_saved_in_many_ways(write, content):
    table = read_table(write(content))
    assert [list(table.numbers(name)) for name in "xy"] == [[1.5, 3], [-2, 40]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x\n1.5\n2\n\n\n", [1.5, 2]),
        ("x\n1,5\n2\n", [1.5, 2]),
        ("Waiting times\nx\n1.5\n2\n", [1.5, 2]),
        ("Coal\n\nx\n1.5\n2\n", [1.5, 2]),
        ('"x"\n"1",5\n"2",25\n', [5, 25]),
        ("x\n1.234\n", [1.234]),
        ("x;y\n1,234;0,5\n", [1.234]),
        ('x\n"1,234"\n"1,234.5"\n', [1234, 1234.5]),
        ('x,y\n"1,000","1,586.46"\n7,2\n', [1000, 7]),
        ('x,y\n"1.000","1.586,46"\n7,2\n', [1000, 7]),
        ('x,y\n"1,250","1.586,46"\n7,2\n', [1.25, 7]),
        ('x,y\n"1,250","2,5"\n7,2\n', [1.25, 7]),
        ("x;y\n1.000;1.586,46\n7;2\n", [1000, 7]),
        ("x\ty\n1,000\t1\n" + "0\t1\n" * 150 + "7\t2,000,000\n", [1000, *[0] * 150, 7]),
        ("x;y\n1.234,5;1\n2 000;1\n", [1234.5, 2000]),
    ],
)
def test_single_columns_and_separators(write, content, expected):
    assert list(read_table(write(content)).numbers("x")) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n,4\n", "line 3, column 'x'.*missing"),
        ("x,y\nNA,NA\n3,4\n", "line 2, column 'x'.*missing"),
        ("x,y\n1,2\n#N/A,4\n", "line 3, column 'x'.*missing"),
        ("x\n1\n\n2\n", "line 3, column 'x'.*missing"),
        ("x\n\n1\n2\n", "line 2, column 'x'.*missing"),
        ("x\nnan\n2\n", "line 2, column 'x'.*missing"),
        ("x\noops\n2\n", "line 2, column 'x'.*not a number"),
        ("x,y\ncm,kg\n1,2\n", "line 2, column 'x'.*not a number"),
        ("x\n1\n2020_01\n", "line 3.*not a number"),
        ("x\n1\ninf\n", "line 3.*finite"),
        ("x\n1\n1e999\n", "line 3.*too large"),
        ('x,y\n"1,234",2.5\n', "line 2.*Write 1234 or 1,2340"),
        ('x,y,z\n"1,234","1,586.46","1.586,46"\n', "line 2.*could be"),
        ("x\n1,234\n7\n", "line 2.*could be"),
        ("x;y\n1.234;2\n", "line 2.*could be"),
        ("x;y\n1,5;2\n2.5;3\n", "line 3.*one mark"),
        ("x\n1,5\n2,25\n", "line 2.*1 cell"),
        ("x,y\n1,2\n3\n5,6\n", "line 3.*2 cell"),
        ("x,y\n1,2\n3,4,5\n5,6\n", "line 3.*2 cell"),
        ("x,y\n5,2,1\n9,4,1\n", "line 2.*2 cell"),
        ("x,x\n1,2\n", "columns 1 and 2"),
        ("name,x\na,1\nb,2\nTotal,3\n", "line 4.*summary"),
        ("x,name\n1,a\n3,b\n2,Mean\n", "line 4.*summary"),
        ('x,y\n1,"a\n2,b\n', "line 2.*quote"),
        ("1,2\n3,4\n", "line 1.*header"),
        ("x,y\n", "no rows"),
        ("\n# nothing\n", "empty"),
        ("xx,y\n1,2\n", "Did you mean 'xx'"),
    ],
)
def test_refusals_say_where_and_why(write, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_table(write(content)).numbers("x")


def test_an_unlabelled_total_is_kept_with_a_warning(write):
    with pytest.warns(McmcWarning, match="line 5.*sum"):
        assert len(read_table(write("x\n1.5\n2\n4\n7.5\n")).numbers("x")) == 4


def test_what_is_skipped_is_noted(write):
    notes = " ".join(read_table(write("My data\n,x,y\na,1,2\n\nb,3,4\n# c,5,6\n")).notes)
    assert all(part in notes for part in ("line 1", "1 empty row", "line 6", "column 1"))


@quick
@given(
    rows=st.integers(1, 3).flatmap(
        lambda width: st.lists(
            st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * width),
            min_size=1,
            max_size=6,
        )
    ),
    dialect=st.sampled_from([",.", ",,", "\t.", "\t,", ";.", ";,"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.sampled_from(["", "Données du jour\r\n", "# a; b, c\r\n\r\n"]),
    labelled=st.booleans(),
)
@pytest.mark.filterwarnings("ignore::mcmc.errors.McmcWarning")
def test_numbers_survive_any_dialect(write, rows, dialect, quoting, encoding, title, labelled):
    delimiter, mark = dialect
    names = ["a", "b", "c"][: len(rows[0])]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerow([""] * labelled + names)
    for number, row in enumerate(rows):
        cells = [f"{value:.17e}".replace(".", mark) for value in row]
        writer.writerow([f"row {number}"] * labelled + cells)
    if len(names) == 1 and not labelled and dialect[1] == "," and quoting == csv.QUOTE_MINIMAL:
        text.write("0\r\n")  # or 1,5 over 2,5 could be a counter and a value
        rows = [*rows, (0.0,)]
    table = read_table(write((title + text.getvalue()).encode(encoding)))
    assert table.names == names
    assert list(zip(*map(table.numbers, names), strict=True)) == rows


@quick
@given(st.lists(st.sampled_from([*'xy012,,;\t\n\n\n". #-e', "NA", "sep="]), max_size=30))
@pytest.mark.filterwarnings("ignore::mcmc.errors.McmcWarning")
def test_any_text_is_read_whole_or_refused(write, pieces):
    try:
        table = read_table(write("".join(pieces)))
        lengths = {len(table.numbers(name)) for name in table.names}
    except InputError:
        return
    assert lengths <= {len(table.lines)}
