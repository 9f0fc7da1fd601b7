import pytest

from mcmc.errors import InputError
from mcmc.files.matrix import read_matrix


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("0.25,0.75\n1,0\n", None),
        ("1/4, 3 / 4\n1,0\n", None),
        ("1/4 3/4\n1/1 0/1\n", None),
        ("Weather\n\n0,25;0,75;\n1;0;\n", None),
        ("a,b\n0.25,0.75\n1,0\n", ["a", "b"]),
        ("a,0.25,0.75\nb,1,0\n", ["a", "b"]),
        (",a,b\na,0.25,0.75\nb,1,0\n", ["a", "b"]),
        ("Weather,,\nfrom/to,a,b\na,1/4,3/4\nb,1,0\n", ["a", "b"]),
        ("a\tb\na\t0.25\t0.75\nb\t1\t0\n", ["a", "b"]),
        (",,a,b\n,a,0.25,0.75\n,b,1,0\n", ["a", "b"]),
        ('"","V1","V2"\n"1",0.25,0.75\n"2",1,0\n', ["V1", "V2"]),
        (",0,1\n0,0.25,0.75\n1,1,0\n", ["0", "1"]),
        ("1,2\n0.25,0.75\n1,0\n", ["1", "2"]),
        ("1,0.25,0.75\n2,1,0\n", ["1", "2"]),
        ("0,1+\n0.25,0.75\n1,0\n", ["0", "1+"]),
    ],
)
def test_one_matrix_written_in_many_ways(write, content, names):
    matrix, found = read_matrix(write(content))
    assert (matrix.tolist(), found) == ([[0.25, 0.75], [1, 0]], names)


@pytest.mark.parametrize(
    ("content", "expected"), [("1\n", [[1]]), ("0,1\n1,0\n", [[0, 1], [1, 0]])]
)
def test_integers_are_not_taken_for_names(write, content, expected):
    matrix, names = read_matrix(write(content))
    assert (matrix.tolist(), names) == (expected, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b\nb,1,0\na,0,1\n", "line 2.*same order"),
        (",1,2\n2,1,0\n1,0,1\n", "line 2.*same order"),
        ("a,a\n1,0\n0,1\n", "name of its own"),
        ("a,b,c\n1,0\n0,1\n", "name of its own"),
        ("0,1\n0.5,0.5\n1,0\n", "square"),
        ("0,0.5,0.5\n1,0,0\n", "square"),
        ("0.5,0.5\n1\n", "line 2.*square"),
        ("0.5,0.5\n,1\n", "line 2, column 1.*missing"),
        ("a,0.5,half\nb,0,1\n", "line 1, column 3.*not a number"),
        ("1/0,0\n0,1\n", "line 1, column 1.*zero"),
        ("a,b\n", "no numbers"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_matrix(write(content))
