"""A process that does the jobs' imports once, and then forks for each job.

Importing takes over a second, which is longer than most jobs' own work. A fork is still a process
of its own, so no job sees what another did, and the server never runs the user's code. Nothing
depends on there being a server: without one, `client.py` starts each job afresh.
"""

import gc
import marshal
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from mcmc.pipeline.client import ADDRESS, STREAMS
from mcmc.pipeline.system import ending_with_us, spare_caches

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}


@contextmanager
def serving(results: Path, jobs_folder: Path) -> Iterator[None]:
    """Have a server for the jobs that start within the block, and that work in `jobs_folder`."""
    with ExitStack() as stack:
        if sys.platform == "linux":  # macOS's libraries do not all survive a fork
            with suppress(OSError):  # no temporary folder, or its path is too long for a socket
                private = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mcmc-")))
                # Matplotlib reads any settings in the folder from which it is imported.
                folder = jobs_folder if jobs_folder.is_dir() else private
                stack.callback(stack.enter_context(_start(private / "jobs", results, folder)).kill)
                os.environ[ADDRESS] = str(private / "jobs")
                stack.callback(os.environ.pop, ADDRESS)
        yield


def _start(address: Path, results: Path, folder: Path) -> "subprocess.Popen[bytes]":
    """The socket listens from the first, so jobs queue there while the server loads."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(address))
        listener.listen(socket.SOMAXCONN)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, results.absolute() / ".logs" / "preload.log"],
            stdin=listener.fileno(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # whatever fails here fails again in a job, which says so
            cwd=folder,
            env=os.environ | spare_caches(results) | _ONE_THREAD,
            preexec_fn=ending_with_us(),
        )


def _serve(listener: socket.socket, log: Path) -> NoReturn:
    began = time.monotonic()
    from mcmc.pipeline import jobs
    from mcmc.pipeline.preload import preload

    preload()
    gc.freeze()  # so that no job's collector walks, and so copies, what is loaded
    cost = jobs.cost_line("preload", began)
    signal.signal(signal.SIGCHLD, _reap)
    connection, _ = listener.accept()
    with suppress(OSError):  # only now, since a run with nothing to do writes nothing
        log.write_text(cost, encoding="utf-8")
    while True:
        with connection:
            if not os.fork():
                listener.close()
                _run(connection)
        connection, _ = listener.accept()


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _run(connection: socket.socket) -> NoReturn:
    from mcmc.pipeline import jobs

    try:
        status = jobs.main(*_take_over(connection))
        sys.stdout.flush()
        sys.stderr.flush()
        connection.sendall(bytes([status]))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _take_over(connection: socket.socket) -> list[str]:
    """Become as like the client as a process that it had started, and give its arguments."""
    import fcntl

    import numpy as np

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    np.random.seed()  # noqa: NPY002 (or the user's code would draw the same numbers in every job)
    _, streams, *_ = socket.recv_fds(connection, 1, len(STREAMS))
    for theirs, ours in zip(streams, STREAMS, strict=True):
        os.dup2(theirs, ours)
        os.close(theirs)
    arguments, folder, environment = marshal.load(connection.makefile("rb"))
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    # If the client is killed, its hanging up sends SIGIO, which ends the job.
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
    connection.sendall(b".")
    return list(arguments)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    _serve(socket.socket(fileno=os.dup(0)), Path(sys.argv[1]))
