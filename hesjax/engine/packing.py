"""Hand a program several trees of one form as a few arrays. Each argument of a call takes the host time."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np


class Form(NamedTuple):
    """The structure and shapes of a pytree, without its values."""

    structure: Any
    shapes: tuple[tuple[int, ...], ...]


class Packed(NamedTuple):
    """A pytree's values. In a stack of several pytrees, each array has a first axis with an entry for each."""

    numbers: Any  # all that are single numbers
    arrays: tuple[Any, ...]


def packed(tree: Any) -> tuple[Form, Packed]:
    leaves, structure = jax.tree.flatten(tree)
    shapes = tuple([getattr(leaf, "shape", ()) for leaf in leaves])
    numbers = np.array([leaf for leaf, shape in zip(leaves, shapes, strict=True) if not shape], float)
    return Form(structure, shapes), Packed(numbers, tuple([leaf for leaf in leaves if getattr(leaf, "shape", ())]))


def stacked(trees: Sequence[Any], length: int, dtype: type | None = None) -> Any:
    """The trees along a new first axis, filled up with zeros, so that any number of them fits one program."""

    def stack(*leaves: Any) -> np.ndarray:
        whole = np.zeros((length, *np.shape(leaves[0])), dtype or leaves[0].dtype)
        for row, leaf in enumerate(leaves):
            whole[row] = leaf
        return whole

    return jax.tree.map(stack, *trees)


def row_of(row: Any, stack: Any) -> Any:
    """Give `stack[row]`. Like `with_row`, this leaves out the checks on the index, which are slow to compile."""
    return jax.lax.dynamic_index_in_dim(stack, row, keepdims=False, allow_negative_indices=False)


def with_row(row: Any, stack: Any, values: Any) -> Any:
    return jax.lax.dynamic_update_index_in_dim(stack, values, row, 0, allow_negative_indices=False)


def unpacked(form: Form, stack: Packed, row: Any) -> Any:
    values = jax.tree.map(partial(row_of, row), stack)
    numbers, arrays = iter(jax.numpy.unstack(values.numbers)), iter(values.arrays)
    return form.structure.unflatten([next(arrays if shape else numbers) for shape in form.shapes])
