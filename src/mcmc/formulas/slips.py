"""Arrays that NumPy's rules would combine, into a number that nobody means."""

from collections.abc import Sequence

from mcmc.formulas.graph import Node, Shape, ShapeError
from mcmc.formulas.labelling import Shuffled, axis_labels
from mcmc.formulas.origins import Column, behind, rows_behind


def refuse_slips(arguments: Sequence[Node], shape: Shape) -> None:
    """Of an elementwise operation, whose result has this shape."""
    if len(shape) == 2 and shape[0] == shape[1] > 1:
        _refuse_column_against_vector(arguments, shape[0])
    for one in arguments:
        for axis in range(-len(one.labels), 0):
            for other in arguments:
                if len(other.shape) >= -axis:
                    require_same_order(one, axis, other, axis)


def _refuse_column_against_vector(arguments: Sequence[Node], n: int) -> None:
    """A column that was made by v[:, None] is meant to spread. One that came so is not."""
    shapes = {argument.shape for argument in arguments}
    if (n,) not in shapes or (n, n) in shapes:
        return
    for argument in arguments:
        for own in behind(argument, lambda part: part.shape == (n, 1)):
            given = isinstance(own, Column) or own.operation in ("variable", "matrix_matrix")
            if given and own.shape == (n, 1):
                name = own.name if isinstance(own, Column) else "A"
                raise ShapeError(
                    f"shapes ({n}, 1) and ({n},) would pair every row with every element. To pair "
                    f"them in order, make the matrix a vector, as in {name}[:, 0]. For all the "
                    "pairs, write the vector as v[None, :]"
                )


def require_same_order(one: Node, axis: int, other: Node, its_axis: int) -> None:
    """Elements in the order of their labels do not line up with rows in the order of a file."""
    levels = axis_labels(one)[axis]
    if not isinstance(levels, Shuffled) or axis_labels(other)[its_axis]:
        return
    for own in rows_behind(other) if other.shape[its_axis] == len(levels) else ():
        if len(levels) in own.shape:
            raise ShapeError(
                f"elements that go by '{levels.column}' are in the sorted order of its labels, and "
                f"the rows of '{own.name}' are not. Pick each row's own element, as in "
                f"z[{levels.column}], or sort the data by '{levels.column}'"
            )
