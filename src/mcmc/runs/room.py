"""Refusing, before any work, draws that would not fit in memory."""

from mcmc import limits
from mcmc.errors import InputError

_SMALL = 2**27  # bytes that are not worth asking about


def require_room(numbers: int, advice: str) -> None:
    if (needed := 8 * numbers) > _SMALL:
        import psutil

        if needed > (allowed := limits.STORED_SHARE * psutil.virtual_memory().available):
            raise InputError(
                f"The draws would take {needed / 1e9:,.1f} GB, over the limit of "
                f"{allowed / 1e9:,.1f} GB (half of the free memory). {advice}"
            )
