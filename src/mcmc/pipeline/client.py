"""What the rules run: `python -I -S client.py REQUEST LOG`, which stands in for one job.

It hands the job to this run's server, if there is one, and ends as the job does. Otherwise it
turns into `python -m mcmc.pipeline.jobs`. It imports next to nothing, since every job waits for it.
"""

import marshal
import os
import signal
import socket
import sys

ADDRESS = "MCMC_JOB_SERVER"  # the variable that holds the path of the server's socket
STREAMS = (0, 1, 2)


def hand_over(arguments: list[str]) -> socket.socket | None:
    """The connection to a process that has taken the job."""
    # The server's libraries have one thread each, which is what Snakemake gives a job by default.
    if ADDRESS not in os.environ or os.environ.get("OMP_NUM_THREADS", "1") != "1":
        return None
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(os.environ[ADDRESS])
        socket.send_fds(connection, [b"."], STREAMS)
        connection.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))  # noqa: PTH109
        return connection if connection.recv(1) else None
    except OSError:
        return None


def main(arguments: list[str]) -> int:
    if not (connection := hand_over(arguments)):
        # -P: a user's random.py, say, must not shadow the standard library.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "mcmc.pipeline.jobs", *arguments])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the job, which then answers
    status = connection.recv(1)
    return status[0] if status else 1  # a job that is killed gives none


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
