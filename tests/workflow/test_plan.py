"""What a change makes stale, and how work is cut into jobs."""

import pytest
from support import STUDY, WALK

from mcmc.pipeline import jobs
from mcmc.pipeline.pipeline import Pipeline

TARGET = {"variables": ["x"], "log_density": "-sum((x - y)**2)", "data": "d.csv"}
OWN = {"method": "python", "function": "m.py:draw"}
BASE = {"target": TARGET, "samplers": {"walk": WALK, "own": OWN}, "replicates": 40}
PLUGIN = "from helper import sd\ndef draw(rng, target, n):\n    return rng.normal(0, sd, n)\n"


@pytest.fixture
def pipeline(study, tmp_path):
    study("y,unused\n1,a\n2,b\n", "d.csv")
    study(PLUGIN, "m.py")
    study("sd = 1\n", "helper.py")

    def make(config=(), **changes):
        path = study(**BASE | changes)
        return Pipeline({"studies": [str(path)], "results": str(tmp_path / "out"), **dict(config)})

    first = make()
    for job in first.jobs["mine"].values():
        work = [[position, span.key, span.start, span.stop] for position, span in job.work]
        jobs.simulate(tmp_path / "out", str(tmp_path / "mine.yaml"), {}, job.name, work)
    make.first = first
    return make


def missing(pipeline):
    """The replicates that are still to be simulated."""
    cells, left = (
        pipeline.studies["mine"].cells,
        (j for j in pipeline.jobs["mine"].values() if not j.stored),
    )
    return sorted((cells[k].name, span.start, span.stop) for job in left for k, span in job.work)


EVERYTHING = [("own", 0, 40), ("walk", 0, 40)]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"replicates": 50}, [("own", 40, 50), ("walk", 40, 50)]),
        ({"replicates": 30}, []),
        ({"sweep": {"samplers.walk.scale": [2.4, 5]}}, [("walk (scale = 5)", 0, 40)]),
        ({"samplers": {"new": {"method": "slice"}, "renamed": WALK}}, [("new", 0, 40)]),
        ({"samplers": {"own": OWN, "walk": WALK | {"step": "uniform"}}}, [("walk", 0, 40)]),
        ({"tolerance": {"x": 1}}, []),
        ({"seed": 1}, EVERYTHING),
    ],
)
def test_only_what_is_new_is_simulated_and_the_tables_are_made_again(pipeline, changes, expected):
    changed = pipeline(**changes)
    assert missing(changed) == expected
    assert changed.stamp("summary", "mine") != pipeline.first.stamp("summary", "mine")


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("d.csv", "y,unused\n1,a\n3,b\n", EVERYTHING),
        ("d.csv", "unused;y\r\na;1,0\r\nb;2,0\r\n", []),
        ("d.csv", "y,unused\n1,c\n2,d\n", [("own", 0, 40)]),  # which can read all of target.data
        ("m.py", PLUGIN.replace("0, sd", "1, sd"), [("own", 0, 40)]),
        ("helper.py", "sd = 2\n", [("own", 0, 40)]),
    ],
)
def test_a_changed_file_is_simulated_again_if_it_matters(pipeline, study, name, text, expected):
    study(text, name)
    assert missing(pipeline()) == expected


def test_a_changed_engine_is_simulated_again(pipeline, monkeypatch):
    monkeypatch.setattr("mcmc.study.cell.engine_digest", lambda: "another")
    assert missing(pipeline()) == EVERYTHING


def test_a_damaged_part_is_simulated_again(pipeline, tmp_path):
    for part in (tmp_path / "out" / "mine" / "parts").iterdir():
        part.write_bytes(part.read_bytes()[:-50])
    assert missing(pipeline()) == EVERYTHING


def test_a_style_only_redraws(pipeline):
    styled = pipeline({"style": {"font.size": 12}})
    assert styled.stamp("summary", "mine") == pipeline.first.stamp("summary", "mine")
    assert styled.stamp("page", "mine") != pipeline.first.stamp("page", "mine")


def test_a_thousand_small_cells_are_packed_into_a_few_jobs(pipeline):
    sweep = {"samplers.walk.scale": list(range(1, 101)), "thin": list(range(1, 11))}
    packed = pipeline(**STUDY, sweep=sweep)
    assert len({name for name, _, _ in missing(packed)}) == 1000
    assert len(packed.jobs["mine"]) <= 8


def test_a_partial_report_says_why_each_section_is_missing(tmp_path):
    pipeline = Pipeline({"studies": "y_cubed", "results": str(tmp_path)})
    causes = {"y_cubed": ["It broke."]}
    pipeline.report_the_rest(set(pipeline.sections), causes)  # the report was not asked for
    assert not list(tmp_path.iterdir())
    pipeline.report_the_rest({*pipeline.sections, pipeline.path("index.html")}, causes)
    page = (tmp_path / "index.html").read_text()
    assert "<pre>It broke.</pre>" in page
    assert "<pre>It needs y_cubed, which failed.</pre>" in page
