"""What does not fit in memory is refused at once, and what fits is not."""

import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import mcmc
from mcmc.runs import ceilings
from mcmc.runs.chains import Chains, chains_bytes
from mcmc.runs.recipe import Recipe

MB = 10**6
NORMAL, WALK = mcmc.Target("-x**2 / 2", ["x"]), mcmc.RandomWalk()
VECTOR = mcmc.Target("-sum(x**2) / 2", {"x": {"size": 40}})
FILES = {  # version -> the limit, the use, the cache, and a limit that is none
    1: ("limit_in_bytes", "usage_in_bytes", "total_inactive_file", 2**63 - 4096),
    2: ("max", "current", "inactive_file", "max"),
}


@pytest.fixture
def group(tmp_path, monkeypatch):
    """Put this process in /job/step, where /job has a limit of 500 MB, with 100 MB left."""

    def make(version, root="/", swap=0):
        limit, use, cache, none = FILES[version]
        mount = tmp_path / "control groups"
        job = mount / "job" if root == "/" else mount
        (job / "step").mkdir(parents=True)
        for folder, most in ((job, 500 * MB), (job / "step", none)):
            (folder / f"memory.{limit}").write_text(f"{most}\n")
            (folder / f"memory.{use}").write_text(f"{490 * MB}\n")
            (folder / "memory.stat").write_text(f"anon 1\n{cache} {90 * MB}\n")
        place = str(mount).replace(" ", r"\040")
        system = "cgroup cgroup rw,memory" if version == 1 else "cgroup2 cgroup2 rw"
        mounts = f"1 0 0:1 / / rw - ext4 disk rw\n2 1 0:2 {root} {place} rw shared:9 - {system}\n"
        (tmp_path / "mountinfo").write_text(mounts)
        own = "4:memory:/job/step\n0::/" if version == 1 else "0::/job/step"
        (tmp_path / "cgroup").write_text(f"5:cpu,cpuacct:/other\n{own}\n")
        monkeypatch.setattr(ceilings, "_PROCESS", tmp_path)
        monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(total=swap, free=swap))
        return job

    return make


def left():
    return min(ceiling.limit - ceiling.used for ceiling in ceilings.ceilings())


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("root", ["/", "/job"], ids=["host", "container"])
def test_the_limit_of_any_group_above_holds(group, version, root):
    group(version, root)
    assert left() == 100 * MB
    with pytest.raises(mcmc.InputError, match=r"128 MB.*100 MB.*container.*thin"):
        mcmc.sample(NORMAL, WALK, 4_000_000)


@pytest.mark.parametrize(
    ("version", "name", "limit"), [(1, "memsw.limit_in_bytes", 520), (2, "swap.max", 20)]
)
def test_swap_counts_as_far_as_the_group_allows(group, version, name, limit):
    job = group(version, swap=50 * MB)
    assert left() == 150 * MB
    (job / f"memory.{name}").write_text(str(limit * MB))
    assert left() == 120 * MB


def test_draws_may_fill_a_group_but_an_extension_needs_a_copy(group):
    group(2)
    draws = mcmc.sample(NORMAL, WALK, 320_000, chains=32, seed=1)
    assert draws.values.nbytes > 80 * MB
    with pytest.raises(mcmc.InputError, match="container"):
        draws.extend(100_000)
    assert draws.extend(1).values.shape == (32, 320_001, 1)


def test_the_state_of_chains_counts(group):
    group(2)
    with pytest.raises(mcmc.InputError, match=r"state of 20,000 chains.*fewer `chains`"):
        mcmc.sample(NORMAL, WALK, 1, chains=20_000)
    ladder = mcmc.Tempering(temperatures=list(range(1, 200)), sampler=mcmc.RandomWalk(adapt=True))
    with pytest.raises(mcmc.InputError, match="fewer `temperatures`"):
        mcmc.sample(VECTOR, ladder, 1, burn_in=1)


@pytest.mark.parametrize("start", [None, [0.0]])
@pytest.mark.parametrize("chains", [10**12, 10**15])
def test_too_many_chains_are_refused_before_any_is_made(chains, start):
    with pytest.raises(mcmc.InputError, match="fewer `chains`"):
        mcmc.sample(NORMAL, WALK, 1, chains=chains, start=start)


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces these limits")
def test_the_limits_of_the_process_hold():
    code = """
import resource, psutil, mcmc
target, walk = mcmc.Target("-x**2 / 2", ["x"]), mcmc.RandomWalk()
mcmc.sample(target, walk, 10)
for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
    before = resource.getrlimit(kind)
    used = getattr(psutil.Process().memory_info(), field)
    resource.setrlimit(kind, (used + 100_000_000, before[1]))
    print(mcmc.sample(target, walk, 250_000, chains=32))
    try:
        mcmc.sample(target, walk, 500_000, chains=32)
    except mcmc.InputError as error:
        print(error)
    resource.setrlimit(kind, before)
"""
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert all("250000 draws" in line for line in lines[::2])
    assert "ulimit -v" in lines[1]
    assert "ulimit -d" in lines[3]


DATA = mcmc.Target("-sum(abs(y - x))", ["x"], data={"y": np.linspace(0, 1, 50_000)})
GROUPS = mcmc.Target(variables={"x": {"size": 5}}, data={"y": np.linspace(-1, 1, 50_000)})
ADAPTIVE = mcmc.RandomWalk(adapt=True)


@pytest.mark.parametrize(
    ("target", "sampler"),
    [
        (NORMAL, WALK),
        (VECTOR, mcmc.Tempering(temperatures=[1, 2, 3], sampler=mcmc.Cycle(of=[ADAPTIVE] * 2))),
        (VECTOR, mcmc.Slice()),
        (DATA, mcmc.Tempering(temperatures=[1, 2, 3, 4])),
        (GROUPS, mcmc.Gibbs(conditionals={"x": "normal(sum(tanh(y * x[0])), 1)"})),
        (mcmc.Target(model="chessboard", constants={"size": 500}), mcmc.Flip()),
        (NORMAL, mcmc.PythonSampler(function=lambda generator, target, n: np.zeros(n))),
    ],
)
def test_the_worked_out_state_is_just_under_the_real_one(target, sampler):
    recipe = Recipe(target._model, sampler, {}, 1, 1)
    count = 2 if isinstance(sampler, mcmc.PythonSampler) else 64
    Chains(recipe, 1, range(count), 1)  # compiles
    tracemalloc.start()
    try:
        chains = Chains(recipe, 1, range(count), 10_000)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert 0.85 * held < chains_bytes(recipe, count, 10_000) <= held
    del chains
