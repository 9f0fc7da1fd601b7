"""Refusing, before any work, what would not fit in memory."""

from collections.abc import Iterator
from contextlib import contextmanager

from mcmc import limits
from mcmc.errors import InputError

SMALLER_SAMPLER = (
    "Use fewer `temperatures`, each of which copies the sampler and the data, or `adapt` fewer "
    "`variables` at a time."
)
_SMALL = 2**24  # bytes that are not worth asking about


def require_share(needed: int, advice: str) -> None:
    """For the bytes of draws that are kept, which must leave room to work on them."""
    if needed > 8 * _SMALL:
        import psutil

        if needed > (allowed := limits.STORED_SHARE * psutil.virtual_memory().available):
            raise InputError(
                f"The draws would take {_size(needed)}, over the limit of {_size(allowed)} "
                f"(half of the free memory). {advice}"
            )


def require_room(needed: int, what: str, advice: str, *, later: bool = False) -> None:
    """For `needed` more bytes. If `later`, what is in use may have been freed by then."""
    if needed > _SMALL:
        from mcmc.runs.ceilings import ceilings

        room, name = min((c.limit - (0 if later else c.used), c.name) for c in ceilings())
        if needed > room:
            raise InputError(
                f"{what} would take at least {_size(needed)}, over the limit of "
                f"{_size(max(room, 0))} ({'' if later else 'what is left of '}{name}). {advice}"
            )


@contextmanager
def short_of_room(advice: str) -> Iterator[None]:
    """What is refused beforehand is only what cannot fit, so a run may still fall short."""
    try:
        yield
    except MemoryError as error:
        raise InputError(f"The run needs more memory than it may have. {advice}") from error


def _size(count: float) -> str:
    if count >= 1e18:
        return f"{count / 1e9:.1e} GB"
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
