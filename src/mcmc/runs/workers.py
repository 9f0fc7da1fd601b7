"""Sharing tasks among forks of this process, which inherit the user's functions and data whole."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from itertools import pairwise
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar, cast

import numpy as np

from mcmc.engine.vectors import LANES
from mcmc.errors import InputError, McmcError, within
from mcmc.runs.block import Progress
from mcmc.settings import to_whole

_Result = TypeVar("_Result")
Task = Callable[[Progress], _Result]


def usable(cores: int) -> int:
    """Of those that the user asks for. macOS's libraries do not all survive a fork."""
    with within("cores"):
        if (cores := to_whole(cores)) < 1:
            raise InputError(f"expected at least 1, found {cores}")
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return 1
    return min(cores, len(os.sched_getaffinity(0)))


def cut(count: int, pieces: int, unit: int = LANES) -> list[range]:
    """Into at most so many nearly equal ranges: of whole units, if there are enough of those."""
    unit = unit if count >= pieces * unit else 1
    units = -(-count // unit)
    ends = {min(count, unit * -(-units * k // pieces)) for k in range(pieces + 1)}
    return [range(*pair) for pair in pairwise(sorted(ends))]


def shared_out(
    tasks: Sequence[Task[_Result]], cores: int, progress: Progress | None = None
) -> list[_Result]:
    """Their results. The tasks start in order, and none may depend on where it is run.

    One that fails in a fork is run again here, so that its error comes with its traceback.
    """
    done, progress = dict[int, _Result](), progress or (lambda _: None)
    if (cores := min(cores, len(tasks))) > 1:
        done = _in_forks(tasks, cores, progress)
    return [done[k] if k in done else task(progress) for k, task in enumerate(tasks)]


def _in_forks(tasks: Sequence[Task[_Result]], cores: int, progress: Progress) -> dict[int, _Result]:
    """The results by number, up to the first failure."""
    context, waiting = multiprocessing.get_context("fork"), list(range(len(tasks)))
    done, lines = dict[int, _Result](), list[Connection]()
    with ExitStack() as stack:
        for _ in range(cores):
            ours, theirs = context.Pipe()
            lines.append(stack.enter_context(ours))
            worker = context.Process(target=_work, args=(tasks, theirs, lines))
            with theirs:
                worker.start()
            stack.callback(worker.join)
            stack.callback(worker.kill)
            ours.send(waiting.pop(0))
        while lines:
            line = cast(Connection, wait(lines)[0])
            match _heard(line):
                case int(steps):
                    progress(steps)
                case None:
                    break
                case number, result:
                    done[number] = result
                    if waiting:
                        line.send(waiting.pop(0))
                    else:
                        lines.remove(line)
    return done


def _heard(line: Connection) -> Any:
    try:
        return line.recv()
    except (EOFError, OSError):
        raise McmcError(
            "A worker process was killed, as happens when memory runs out. Use fewer `cores`."
        ) from None


def _work(tasks: Sequence[Task[Any]], line: Connection, inherited: list[Connection]) -> None:
    """It sends steps as they are made, and then a result or None. It ends if its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    np.random.seed()  # noqa: NPY002 (or the user's code would draw the same numbers in every fork)
    for other in inherited:
        other.close()
    with suppress(EOFError, OSError):
        while True:
            number = line.recv()
            try:
                result = tasks[number](lambda steps: line.send(int(steps)))
                sys.stdout.flush()
                line.send((number, result))
            except BaseException:
                line.send(None)
