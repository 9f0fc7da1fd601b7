"""Calling the user's code where it cannot crash or hang the caller, or print over its output."""

import multiprocessing
import os
import warnings
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import TypeVar

_Result = TypeVar("_Result")


def apart(
    tasks: Sequence[Callable[[], _Result]], seconds: float
) -> list[_Result | EOFError | TimeoutError]:
    """Each task's result, or else an error: its process ended, or it took over `seconds`.

    The tasks share a forked process, and so whatever they compile, until one of them fails.
    """
    results: list[_Result | EOFError | TimeoutError] = []
    context = multiprocessing.get_context("fork")
    while len(results) < len(tasks):
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=_serve, args=(tasks[len(results) :], sender))
        # A deadlock, of which Python warns if there are threads, would only be a timeout.
        with sender, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child.start()
        try:
            while len(results) < len(tasks):
                if not receiver.poll(seconds):
                    raise TimeoutError
                results.append(receiver.recv())
        except (EOFError, TimeoutError) as error:
            results.append(error)
        finally:
            child.kill()
            child.join()
            receiver.close()
    return results


def _serve(tasks: Sequence[Callable[[], object]], sender: Connection) -> None:
    try:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for stream in (1, 2):
            os.dup2(nowhere, stream)
        for task in tasks:
            sender.send(task())
    finally:
        os._exit(0)
