"""Jobs come out near `job_seconds`. The clocks here count work, so no test depends on speed."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from mcmc import limits
from mcmc.engine.memory import view
from mcmc.runs.block import Block
from mcmc.study import costs, parts, pilot
from mcmc.study.plan import plan
from mcmc.study.study import Study

PLUGIN = """import os, signal, time
def density(x):
    time.sleep(1e-3)
    return -x[0] ** 2 / 2
def draw(generator, target, n):
    time.sleep(0.02 + 1e-3 * n)
    return generator.normal(size=n)
def fussy(generator, target, n):
    assert n >= 50
    return draw(generator, target, n)
def broken(generator, target, n):
    raise ValueError
def crashing(generator, target, n):
    os.kill(os.getpid(), 9)
def hanging(generator, target, n):
    signal.pause()
"""
NARROW = {"samplers": {"slice": {"method": "slice", "width": 1e-4}}}
REJECTION = {"method": "rejection", "proposal": {"x": "normal(1, 1)"}, "bound": 500}
SLOW_TARGET = {"target": {"variables": ["x"], "python": "m.py:density"}, "burn_in": 0}


def own(name):
    return {"samplers": {"own": {"method": "python", "function": f"m.py:{name}"}}}


@pytest.fixture(autouse=True)
def clock(monkeypatch, study):
    """Sleeping moves it, and so does each evaluation of a block's busiest lane, by 1 µs."""
    study(PLUGIN, "m.py")
    clock, advance = SimpleNamespace(now=0.0), Block.advance

    def sleep(seconds):
        clock.now += seconds

    def counted(block, draws):
        before = view(block.chain.ledger.evaluations).max()
        advance(block, draws)
        sleep(1e-6 * (view(block.chain.ledger.evaluations).max() - before))

    clock.perf_counter = clock.thread_time = lambda: clock.now
    monkeypatch.setattr(Block, "advance", counted)
    monkeypatch.setattr(time, "sleep", sleep)
    for module in (costs, pilot):
        monkeypatch.setattr(module, "time", clock)
    return clock


def planned(path, job_seconds):
    return plan(Study(path), path.parent / "parts", job_seconds, path.parent / "timings")


def do(path, job):
    cells = Study(path).cells
    done = [parts.simulate(cells[k], span.start, span.stop) for k, span in job.work]
    parts.save(path.parent / "parts" / f"{job.name}.npz", done)
    return done


@pytest.mark.parametrize(
    "changes",
    [
        NARROW | {"replicates": 2000},
        {"samplers": {"seldom": REJECTION}, "replicates": 2000},
        SLOW_TARGET | {"lengths": [200]},
        own("draw") | {"lengths": [10, 20, 100], "burn_in": 0},
        own("fussy") | {"lengths": [100], "burn_in": 0},
    ],
    ids=["slice", "rejection", "target", "sampler", "fussy sampler"],
)
def test_a_job_is_about_as_long_as_asked(study, clock, changes):
    path = study(**changes)
    job, began = planned(path, 1.0)[1], clock.now
    do(path, job)
    assert 0.5 < clock.now - began < 1.5


def test_waiting_counts_as_time(clock):
    clock.thread_time = lambda: 0.0
    stopwatch = pilot._stopwatch()
    threading.Event().wait(0.01)
    clock.now += 5
    assert stopwatch() == 5


def test_a_block_that_is_cut_up_gives_the_same_numbers(study):
    path = study(**SLOW_TARGET, lengths=[20, 50], replicates=7)
    jobs, (cell,) = planned(path, 0.12), Study(path).cells
    assert len(jobs) == 4
    pieces = parts.assemble(cell, [part for job in jobs for part in do(path, job)])
    for name, whole in parts.simulate(cell, 0, 7).outcome.estimates.arrays().items():
        np.testing.assert_array_equal(getattr(pieces.outcome.estimates, name), whole)


def test_a_plan_repeats_whatever_the_clock_says_later(study, monkeypatch):
    path = study(**own("draw"), replicates=7)
    first = planned(path, 3)
    monkeypatch.setattr(costs, "apart", None)
    for job in reversed(first):
        do(path, job)
        again = planned(path, 3)
        assert sorted(job.name for job in again) == sorted(job.name for job in first)
    assert len(first) > 2
    assert all(job.stored for job in planned(path, 100))


@pytest.mark.parametrize("changes", [{"replicates": 10**5}, NARROW, SLOW_TARGET | {"lengths": [9]}])
def test_a_sure_or_small_study_has_no_pilot(study, monkeypatch, changes):
    monkeypatch.setattr(costs, "apart", None)
    assert planned(study(**changes), 12)


@pytest.mark.parametrize("name", ["broken", "crashing"])
def test_a_pilot_that_fails_leaves_the_failure_to_the_job_and_spares_the_others(study, name):
    samplers = {"bad": own(name)["samplers"]["own"], "good": own("draw")["samplers"]["own"]}
    jobs = planned(study(samplers=samplers), 3)
    assert [span.stop for job in jobs for k, span in job.work if k == 0] == [40]
    assert len(jobs) >= 20


def test_a_pilot_that_never_ends_gives_each_replicate_a_job(study, monkeypatch):
    monkeypatch.setattr(costs, "_TIMEOUT", 0.1)
    assert len(planned(study(**own("hanging")), 12)) == 40


def test_a_damaged_file_of_timings_is_replaced(study, tmp_path):
    path = study(**own("draw"))
    first = planned(path, 3)
    (file,) = (tmp_path / "timings").iterdir()
    file.write_text("[")
    assert [job.name for job in planned(path, 3)] == [job.name for job in first]


def test_a_large_sweep_pays_little_for_pilots(study, clock):
    widths = {"samplers.slice.width": np.geomspace(1e-3, 1, 12).tolist(), "thin": [1, 2, 3]}
    cells = Study(study(**NARROW, sweep=widths, replicates=32)).cells
    found = costs.timed_costs(cells)
    total = sum(32 * cost.seconds for cost in found.values())
    assert clock.now < 0.8 + 0.02 * total
    clock.now = 0.0
    for cell in cells:
        parts.simulate(cell, 0, 32)
    assert total == pytest.approx(clock.now, rel=0.3)


def test_jobs_grow_longer_before_they_grow_too_many(study, monkeypatch):
    monkeypatch.setattr(limits, "JOBS", 100)
    jobs = planned(study(replicates=10**6, lengths=[10**7]), 12)
    assert 50 <= len(jobs) <= 100
