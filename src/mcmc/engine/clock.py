"""Processor time without compiling, which would make a sampler's first run look slow."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stoppages(threading.local):
    seconds = 0.0


_STOPPED = _Stoppages()


def now() -> float:
    """In seconds, for this thread."""
    return time.thread_time() - _STOPPED.seconds


@contextmanager
def stopped() -> Iterator[None]:
    began = now()
    try:
        yield
    finally:
        _STOPPED.seconds = time.thread_time() - began
