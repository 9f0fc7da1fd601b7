"""Compiled code: its cache, and its numbers on other CPUs."""

import os
import platform
import re
import subprocess
import sys

import pytest
from support import ROOT, command

import mcmc
from mcmc.engine import clock, machine
from mcmc.engine.binding import lower
from mcmc.samplers.random_walk import _walk

DRAW = """
import hashlib, sys, mcmc
target = mcmc.Target("logaddexp(-x**2, -(x - 3)**2) + log1p(exp(-y**2)) - y**2", ["x", "y"])
board = mcmc.Target(model="chessboard", constants={"size": 25, "K": 1})
for target, sampler in [(target, mcmc.RandomWalk()), (board, mcmc.Flip())][int(sys.argv[1]):]:
    draws = mcmc.sample(target, sampler, 2000, chains=35, seed=1)
    print(hashlib.sha256(draws.values.tobytes()).hexdigest())
print("numba" in sys.modules)
"""
x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instructions")


def start(first, **environment):
    arguments = [sys.executable, "-c", DRAW, str(first)]
    return subprocess.Popen(
        arguments, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def finish(process):
    *numbers, compiled = process.communicate()[0].split()
    assert process.returncode == 0
    return numbers, compiled == "True"


def test_the_cache_survives_parallel_jobs_and_damage(tmp_path):
    cache = {"MCMC_CACHE_DIR": str(tmp_path)}
    racing = [finish(process) for process in [start(1, **cache), start(1, **cache)]]
    numbers = racing[0][0]
    assert racing[1][0] == numbers
    assert finish(start(1, **cache)) == (numbers, False)
    (damaged,) = tmp_path.glob("record_*.bin")
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert finish(start(1, **cache)) == (numbers, True)


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (machine.llvm, "get_process_triple", lambda: "x86_64-apple-darwin23"),
        (machine.metadata, "version", lambda package: "0.1"),
        (machine.llvmlite, "__version__", "0.1"),
    ],
)
def test_another_platform_or_compiler_has_its_own_machine_code(monkeypatch, owner, name, value):
    ours = _walk._name
    monkeypatch.setattr(machine, "description", machine.description.__wrapped__)
    assert _walk._name == ours
    monkeypatch.setattr(owner, name, value)
    assert _walk._name != ours


def test_numbas_private_parts_are_imported_by_one_file_and_its_version_is_bounded():
    private = re.compile(r"numba\.(?!extending|types)\w+\S* import|numba\.core|numba import core")
    using = [file.name for file in ROOT.glob("src/**/*.py") if private.search(file.read_text())]
    assert using == ["numba_internals.py"]
    assert re.search(r'"numba>=[\d.]+,<', (ROOT / "pyproject.toml").read_text())


def test_with_numba_turned_off_and_nothing_compiled_one_line_says_so(study, tmp_path):
    off = os.environ | {"NUMBA_DISABLE_JIT": "1", "MCMC_CACHE_DIR": str(tmp_path)}
    printed = command("mcmc", "check", study(), cwd=tmp_path, status=1, env=off)
    assert re.fullmatch("mcmc: error: .*NUMBA_DISABLE_JIT is set.*", printed.splitlines()[-1])


@x86
def test_a_cpu_with_no_wide_vectors_gives_the_same_numbers():
    plain = start(0, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="")
    assert finish(start(0))[0] == finish(plain)[0]


@x86
@pytest.mark.parametrize(("cpu", "register"), [("znver2", "ymm"), ("skylake-avx512", "zmm")])
def test_the_walk_is_vectorised_and_calls_no_maths_library(monkeypatch, cpu, register):
    code = lower(_walk.function)
    version = machine.description()[0]
    monkeypatch.setattr(machine, "description", lambda: (version, cpu, ""))
    assembly = machine.assembly(*code)
    products = [line for line in assembly.splitlines() if "vfmadd" in line]
    assert len(products) > 50
    assert all(register in line for line in products)
    assert "maskmov" not in assembly
    assert not {"$log", "$exp", "$sin", "$cos"} & set(assembly.replace(",", " ").split())


def test_the_clock_stands_still_while_code_is_compiled(monkeypatch):
    ticks, compiled = [0.0], machine.assemble

    def slowly(*arguments):
        ticks[0] += 100
        return compiled(*arguments)

    monkeypatch.setattr(clock, "_STOPPED", clock._Stoppages())
    monkeypatch.setattr(clock.time, "thread_time", lambda: ticks[0])
    monkeypatch.setattr(machine, "assemble", slowly)
    with clock.stopped():  # which may be nested
        mcmc.Target("-x**2 / 2.718", ["x"]).log_density([1.0])
    mcmc.Target("-x**2 / 3.141", ["x"]).log_density([1.0])
    ticks[0] += 1
    assert ticks[0] > 200
    assert clock.now() == 1
