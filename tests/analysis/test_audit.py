"""A slice of `make audit`: light tails, no variance, a far start, a funnel and separate modes."""

import pandas as pd

from audit.figures import classified, figures
from audit.problems import problems
from audit.trial import Trial

SLICE = ("laplace_1", "student_t_2_1", "start_300_1", "funnel_3_2", "modes_12_0.3_1_normal")


def test_the_audit_is_large_enough():
    assert sum(len(problem.samplers) for problem in problems()) >= 200


def test_the_verdicts_hold():
    rows = pd.concat([Trial(p, 0).rows() for p in problems() if p.name in SLICE], ignore_index=True)
    assert classified(rows)[["wrong", "sound", "infinite"]].sum().min() >= 5
    assert not [str(figure) for figure in figures(rows) if not figure.met]
    # The figures can fail: without its doubts, the same slice misses them.
    silenced = rows.assign(shown_doubts="", hidden_doubts="", alone_doubts="")
    assert sum(not figure.met for figure in figures(silenced)) >= 4
