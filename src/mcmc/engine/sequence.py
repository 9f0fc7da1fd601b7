"""Several steps as one."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Array, Struct, array
from mcmc.engine.vectors import Mask


@dataclass(eq=False)
class _Sequence(Struct):
    steps: Array[Step]
    count: int


@kernel
def _each(sequence: _Sequence, active: Mask) -> None:
    for k in range(sequence.count):
        call(sequence.steps[k], active)


def in_turn(steps: Sequence[Step]) -> Step:
    return steps[0] if len(steps) == 1 else _each.bind(_Sequence(array(steps), len(steps)))
