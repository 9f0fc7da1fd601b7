"""A slice of `make audit`: light tails, no variance, a far start, a funnel and separate modes."""

from dataclasses import replace

import pandas as pd
import pytest
from support import run_quietly

from audit import calibration, real
from audit.__main__ import main
from audit.figures import classified, figures
from audit.problems import problems
from audit.trial import Trial

SLICE = ("laplace_1", "student_t_2_1", "start_300_1", "funnel_3_2", "modes_12_0.3_1_normal")
COSTLY = ("nuts", "hmc", "mala", "barker")


def cheaper(problem):
    return replace(problem, samplers={k: v for k, v in problem.samplers.items() if k not in COSTLY})


def test_the_audit_is_large_enough():
    assert sum(len(problem.samplers) for problem in problems()) >= 200


def test_the_verdicts_hold():
    trials = [Trial(cheaper(problem), 0) for problem in problems() if problem.name in SLICE]
    rows = pd.concat([trial.rows() for trial in trials], ignore_index=True)
    assert classified(rows)[["wrong", "sound", "infinite"]].sum().min() >= 5
    assert not [str(figure) for figure in figures(rows) if not figure.met]
    # The figures can fail: without its doubts, the same slice misses them.
    silenced = rows.assign(shown_doubts="", hidden_doubts="", alone_doubts="")
    assert sum(not figure.met for figure in figures(silenced)) >= 4


def test_the_audit_of_calibration_judges_as_a_study_does_and_can_fail():
    sound = replace(calibration.DESIGNS[0], studies=3)
    rows, recovery = calibration.rows(sound, 0), run_quietly(sound.study(0)).recovery
    assert list(recovery["rank_level"]) == [rows["level"][0]] * rows["quantities"][0]
    assert set(recovery["calibrated"]) == {rows["verdict"][0]}
    narrow = sound.sampler | {"distribution": {"m": "normal(sum(y) / 4, 0.2)"}}
    wrong = calibration.rows(replace(sound, sampler=narrow), 0)
    assert set(wrong["verdict"]) == {"no"}
    assert not all(figure.met for figure in calibration.figures(wrong))


def test_a_real_posterior_matches_only_a_reference_that_is_right(tmp_path):
    """With errors this large the data say nothing, so the means are the prior's."""
    (model,) = (path for path in real.MODELS if path.stem.endswith("noncentered"))
    (folder := tmp_path / model.stem).mkdir()
    (folder / "data.json").write_text('{"J": 2, "y": [0, 0], "sigma": [1e6, 1e6]}')
    (folder / "reference.csv").write_text("name,mean,mcse,sd\nmu,0,0,5\ntheta[2],1e9,0,1e9\n")
    rows = real.rows(model, tmp_path, 0)
    assert list(rows["quantity"]) == ["mu", "theta[1]"]
    assert real.by_posterior(rows[:1])["matches"].all()
    assert not real.by_posterior(rows)["matches"].any()
    assert real.by_posterior(rows.assign(doubts=""))["silent"].all()
    assert not real.by_posterior(rows.assign(doubts="slow"))["silent"].any()


def test_the_real_posteriors_need_their_folder(tmp_path, capsys):
    assert main(["--parts", "real"]) == 0
    assert "POSTERIORDB=folder" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main(["--posteriordb", str(tmp_path)])
    assert "data.json" in capsys.readouterr().err
