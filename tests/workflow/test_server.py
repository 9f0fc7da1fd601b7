"""A job that is forked from the server behaves as one that started afresh."""

import os
import shlex
import subprocess
import sys
import time

import psutil
import pytest

from mcmc.pipeline.client import ADDRESS
from mcmc.pipeline.pipeline import Pipeline
from mcmc.pipeline.server import serving

pytestmark = [
    pytest.mark.xdist_group("server"),
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server"),
]

# It tells of its process when a job loads it, and then does as `THEN` says.
PLUGIN = """
import os, time, numpy as np
if "THEN" in os.environ:
    print(os.getpid(), os.getppid(), np.random.random(), os.getcwd(), flush=True)
    exec(os.environ["THEN"])
def log_density(x):
    return -x[0]**2 / 2
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    results = tmp_path_factory.mktemp("served")
    (results / ".logs").mkdir()
    with serving(results, results):
        yield results
    assert ADDRESS not in os.environ


@pytest.fixture
def start(served, study, tmp_path):
    """Gives the client, the job's process and its parent's, and a number that the job drew."""
    study(PLUGIN, "own.py")
    path = study(target={"variables": ["x"], "python": "own.py:log_density"}, start={"x": 0})
    line = Pipeline({"studies": str(path), "results": str(tmp_path / "out")}).summarise("mine")

    def started(then, **variables):
        client = subprocess.Popen(
            [*shlex.split(line), "job.log"],
            cwd=tmp_path,
            env=os.environ | {"THEN": then, "OMP_NUM_THREADS": "1"} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        job, parent, number, folder = client.stdout.readline().split(maxsplit=3)
        assert folder == f"{tmp_path}\n"
        return client, int(job), int(parent), number

    return started


def test_each_fork_has_its_own_random_numbers_message_status_and_log(served, start, tmp_path):
    seen = []
    for _ in range(2):
        client, job, parent, number = start("1 / 0")
        assert "own.py, line 5: ZeroDivisionError" in client.communicate()[1]
        assert client.returncode == 1
        assert job != client.pid
        assert "\nsummarise took " in (tmp_path / "job.log").read_text()
        seen.append((parent, number))
    assert seen[0][0] == seen[1][0]
    assert seen[0][1] != seen[1][1]
    assert (served / ".logs" / "preload.log").read_text().startswith("preload took ")


def test_a_job_and_its_client_end_together(start):
    client, job, *_ = start("time.sleep(600)")
    psutil.Process(job).kill()
    assert client.communicate() == ("", "")
    assert client.returncode == 1

    client, job, *_ = start("time.sleep(600)")
    client.kill()
    client.communicate(timeout=60)  # the job holds the same pipes
    while psutil.pid_exists(job):
        time.sleep(0.01)


@pytest.mark.parametrize("variables", [{ADDRESS: "gone"}, {"OMP_NUM_THREADS": "2"}])
def test_a_job_starts_afresh_if_the_server_cannot_have_it(start, variables):
    client, job, *_ = start("os._exit(7)", **variables)
    client.communicate()
    assert (job, client.returncode) == (client.pid, 7)
