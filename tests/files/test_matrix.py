import numpy as np
import pandas as pd
import pytest

from mcmc.errors import InputError, McmcWarning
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
        (",SUN,VERY.WET\nsun,0.25,0.75\nvery wet,1,0\n", ["sun", "very wet"]),
        (",A,a\nA,0.25,0.75\na,1,0\n", ["A", "a"]),
        ("25%,75%\n100%,0%\n", None),
        ("25%,75%\n1,0\n", None),
        ("25% 75%\n1 0\n", None),
        ("25 % 75 %\n100 % 0\n", None),
        (";a;b\na;25,0%;75,0 %\nb;100,0%;0,0%\n", ["a", "b"]),
        (",5%,10%\n5%,0.25,0.75\n10%,1,0\n", ["5%", "10%"]),
        ("5%,10%\n0.25,0.75\n1,0\n", ["5%", "10%"]),
        (",part,total\npart,0.25,0.75\ntotal,1,0\n", ["part", "total"]),
        ("some,all\n0.25,0.75\n1,0\n", ["some", "all"]),
        ("[0-9],0.25,0.75\n[10-19],1,0\n", ["[0-9]", "[10-19]"]),
        ("[[0.25 0.75]\n [1.   0.  ]]\n", None),
        (">>> P\narray([[0.25, 0.75],\n       [1.  , 0.  ]], dtype=float32)\n", None),
        ("Weather\nP = [[1 / 4, 3/4], [1, 0]]\n", None),
        ("[0.25 0.75; 1 0]\n", None),
        ("```csv\n0.25,0.75\n1,0\n```\n", None),
        ("     [,1] [,2]\n[1,] 0.25 0.75\n[2,] 1.00 0.00\n", None),
        ("> P\n     [,1] [,2]\na 0.25 0.75\nb 1.00 0.00\n> \n", ["a", "b"]),
        ("##         a    b\n## [1,] 0.25 0.75\n## [2,] 1.00 0.00\n", ["a", "b"]),
        ("     [,1]\n[1,] 0.25\n[2,] 1.00\n     [,2]\n[1,] 0.75\n[2,] 0.00\n", None),
        ("     a\na 0.25\nb 1.00\n     b\na 0.75\nb 0.00\n", ["a", "b"]),
        ("to   a    b\nfrom\na 0.25 0.75\nb 1.00 0.00\n", ["a", "b"]),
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
        ("to b a\nfrom\na 0.25 0.75\nb 1 0\n", "line 3.*same order"),
        ("0.5,0.5,1\n1,0,1\n", "totals"),
        ("[[0.5 0.5]\n [1.]]\n", "line 2.*square"),
        ("[[0.5 ... 0.5]\n ...\n [1. ... 0.]]\n", "line 1.*leaves out"),
        ("  a ... z\na 0.5 ... 0.5\nz 1.0 ... 0.0\n", "line 2.*leaves out"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_matrix(write(content))


@pytest.mark.parametrize(
    "content",
    [
        ",a,b\na,0.25,0.75\nb,1,0\nTotal,1.25,0.75\n",
        "a,0.25,0.75\nb,1,0\nTotal,1.25,0.75\n",
        ",a,b,Total\na,25%,75%,100%\nb,100%,0%,100%\n",
        "a,b,Row sum\n0.25,0.75,1\n1,0,1\n",
        "a b Sum\na 0.25 0.75 1\nb 1 0 1\n",
        ",a,b,All\na,0.25,0.75,1\nb,1,0,1\nAll,1.25,0.75,2\n",
        ",a,b,Total\na,0.25,0.75,1\nb,1,0,1\nTotal,1.25,0.75,\n",
    ],
)
def test_totals_are_left_out(write, content):
    with pytest.warns(McmcWarning, match="left out as a total"):
        matrix, names = read_matrix(write(content))
    assert (matrix.tolist(), names) == ([[0.25, 0.75], [1, 0]], ["a", "b"])


@pytest.mark.parametrize(
    "printed", [str, repr, lambda matrix: pd.DataFrame(matrix).to_string(line_width=60)]
)
def test_a_matrix_too_wide_for_the_console(write, printed):
    matrix = np.random.default_rng(1).dirichlet(np.ones(13), 13)
    np.testing.assert_allclose(read_matrix(write(printed(matrix)))[0], matrix, atol=1e-6)
