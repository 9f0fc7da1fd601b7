"""A job asks for the memory that it needs, and a study that cannot be run is refused."""

import tracemalloc

import pytest
from support import WALK, command

import mcmc
from mcmc.cli.check import check_study
from mcmc.pipeline.pipeline import Pipeline
from mcmc.runs import ceilings
from mcmc.study import needs
from mcmc.study.parts import simulate
from mcmc.study.study import Study

OWN = {"own": {"method": "python", "function": "m.py:draw"}}
PLUGIN = "def draw(generator, target, n):\n    return generator.normal(size=n)\n"


def vector(size):
    return {"variables": {"x": {"size": size}}, "log_density": "-sum(x**2) / 2"}


def ladder(size, count):
    sampler = {"method": "tempering", "temperatures": list(range(1, count + 1))}
    samplers = {"hot": sampler | {"sampler": WALK | {"adapt": True}}}
    return {"target": vector(size), "samplers": samplers, "burn_in": 1, "lengths": [2]}


def pipeline(path, on_cluster=False):
    return Pipeline({"studies": [str(path)], "results": str(path.parent / "out")}, on_cluster)


@pytest.fixture
def gigabytes(monkeypatch):
    def allow(count):
        only = [ceilings.Ceiling("a small machine", count * 10**9, 0)]
        monkeypatch.setattr(ceilings, "ceilings", lambda: only)
        monkeypatch.setattr("mcmc.pipeline.pipeline.ceilings", lambda: only)

    return allow


@pytest.mark.parametrize(
    "changes",
    [
        ladder(60, 5) | {"replicates": 64, "quantities": {"first": "x[0]"}},
        {"target": vector(50), "lengths": list(range(101, 1000, 50))},
        {"samplers": OWN, "lengths": [500_000], "replicates": 2},
        {"target": vector(100), "lengths": [1, 2, 4], "replicates": 1000},
    ],
    ids=["ladder", "lengths", "whole runs", "replicates"],
)
def test_the_request_covers_the_peak(study, changes):
    study(PLUGIN, "m.py")
    opened = Study(study(**changes))
    (cell,) = opened.cells
    simulate(cell, 0, 1)  # compiles
    tracemalloc.start()
    try:
        simulate(cell, 0, cell.replicates)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < needs.simulation_bytes(opened, [(cell, cell.replicates)]) - needs._PROGRAM
    assert needs.simulation_bytes(opened, [(cell, cell.replicates)]) - needs._PROGRAM < 3 * peak


def test_a_large_sampler_asks_for_its_memory_wherever_it_runs(study, gigabytes):
    gigabytes(8)
    large = pipeline(study(**ladder(500, 40)))
    (job,) = large.jobs["mine"]
    assert 5400 < large.simulation_megabytes("mine", job) < 7000
    assert 5400 < large.summary_megabytes("mine") < 7500
    assert large.drawing_megabytes("mine") < 1100
    assert large.megabytes_to_share() == 8000
    assert pipeline(study()).megabytes_to_share() is None


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (ladder(500, 40), r"cell hot would take at least 5\.1 GB.*`temperatures`"),
        ({"target": vector(1000), "lengths": list(range(1001, 201_000, 1000))}, "`lengths`"),
        ({"samplers": OWN, "lengths": [10**12]}, "cell own.*shorter runs"),
        ({"replicates": 2 * 10**7}, "40,000,000 rows.*`replicates`"),
    ],
)
def test_what_cannot_fit_is_refused_by_name(study, gigabytes, changes, expected):
    gigabytes(2)
    study(PLUGIN, "m.py")
    path = study(**changes)
    for way in (pipeline, mcmc.run_study, lambda path: check_study(str(path))):
        with pytest.raises(mcmc.InputError, match=f"mine.yaml.*{expected}"):
            way(path)


def test_a_cluster_is_not_judged_by_its_login_node(study, gigabytes):
    gigabytes(2)
    assert pipeline(study(**ladder(500, 40)), on_cluster=True).jobs["mine"]


def test_endless_work_is_refused_everywhere(study, tmp_path):
    path = study(replicates=4 * 10**7, lengths=[10**9])
    for way in (lambda path: pipeline(path, on_cluster=True), mcmc.run_study):
        with pytest.raises(mcmc.InputError, match=r"mine.yaml, line.*4e\+16, over the limit"):
            way(path)
    for verb in ("check", "run"):
        assert "over the limit" in command("mcmc", verb, path, cwd=tmp_path, status=1)


def test_years_of_work_need_a_cluster(study, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    path = study(**{"target": vector(500), "replicates": 64, "lengths": [10**14]})
    for way in (pipeline, mcmc.run_study):
        with pytest.raises(mcmc.InputError, match=r"365 days.*cluster"):
            way(path)
    assert len(pipeline(path, on_cluster=True).jobs["mine"]) == 2
