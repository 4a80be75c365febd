"""What the kernel does for each of JAX's operations that is not a single instruction in `code.py`.

To add an operation, put it in one of the two tables, under the name that `jax.make_jaxpr` prints for it, and add a case
to `tests/engine/kernel/test_operations.py`. Its function gets the operands, and the operation's parameters by name.
"""

from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hesjax.engine.kernel.code import UntranslatableError


def _broadcast(x: np.ndarray, shape: tuple[int, ...], broadcast_dimensions: tuple[int, ...], **_: Any) -> np.ndarray:
    new_axes = [axis for axis in range(len(shape)) if axis not in broadcast_dimensions]
    return np.broadcast_to(np.expand_dims(x, new_axes), shape)


def _slice(x: np.ndarray, start_indices: Any, limit_indices: Any, strides: Any) -> np.ndarray:
    return x[tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim))]


# Operations that only move numbers about, written in NumPy. They cost the kernel nothing.
REARRANGING: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda *xs, dimension: np.concatenate(xs, dimension),
    "copy": lambda x: x,
    "optimization_barrier": lambda *xs: xs,
    "reshape": lambda x, new_sizes, dimensions, **_: x.transpose(dimensions or range(x.ndim)).reshape(new_sizes),
    "rev": lambda x, dimensions: np.flip(x, dimensions),
    "slice": _slice,
    "split": lambda x, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis),
    "squeeze": lambda x, dimensions: x.squeeze(dimensions),
    "stack": lambda *xs, axis: np.stack(xs, axis),
    "stop_gradient": lambda x: x,
    "tile": lambda x, reps: np.tile(x, reps),
    "transpose": lambda x, permutation: x.transpose(permutation),
    "unstack": lambda x, axis: [np.moveaxis(x, axis, 0)[index, ...] for index in range(x.shape[axis])],
}


def _remainder(x: Array, y: Array) -> Array:
    if x.dtype.kind != "f":
        return x - lax.div(x, y) * y
    size, divisor = abs(x), abs(y)
    rest = size - jnp.floor(size / divisor) * divisor  # negative where the quotient was rounded up to a whole number
    return jnp.where(size < divisor, x, jnp.sign(x) * jnp.where(rest < 0, rest + divisor, rest))


def _round(x: Array, rounding_method: lax.RoundingMethod) -> Array:
    below = jnp.floor(x)
    rounds_halves_up = (
        x > 0 if rounding_method == lax.RoundingMethod.AWAY_FROM_ZERO else jnp.floor(below / 2) != below / 2
    )
    return jnp.where((x - below > 0.5) | ((x - below == 0.5) & rounds_halves_up), below + 1, below)


def _integer_power(x: Array, y: int) -> Array:
    power = reduce(jnp.multiply, [x] * abs(y), jnp.ones_like(x))
    return 1 / power if y < 0 else power


def _reduced(combine: Callable[[Array, Array], Array], x: Array, axes: tuple[int, ...], **_: Any) -> Array:
    for axis in sorted(axes, reverse=True):
        x = reduce(combine, jnp.unstack(x, axis=axis))
    return x


def _place_of_best(is_better: Callable[[Array, Array], Array], x: Array, axes: tuple[int], index_dtype: Any) -> Array:
    best, *others = jnp.unstack(x, axis=axes[0])
    place = jnp.zeros(best.shape, index_dtype)
    for index, other in enumerate(others, 1):
        wins = is_better(other, best) | (jnp.isnan(other) & ~jnp.isnan(best))
        best, place = jnp.where(wins, other, best), jnp.where(wins, index, place)
    return place


def _cumulative_sum(x: Array, axis: int, reverse: bool) -> Array:
    order = -1 if reverse else 1
    return jnp.stack([*accumulate(jnp.unstack(x, axis=axis)[::order])][::order], axis)


def _dot(x: Array, y: Array, dimension_numbers: Any, preferred_element_type: Any, **_: Any) -> Array:
    (x_axes, y_axes), (batch_axes, _y_batch_axes) = dimension_numbers
    if batch_axes or len(x_axes) != 1:
        raise UntranslatableError("a product of arrays other than vectors and matrices")
    pairs = zip(jnp.unstack(x, axis=x_axes[0]), jnp.unstack(y, axis=y_axes[0]), strict=True)
    products = [jnp.outer(one, other).reshape(one.shape + other.shape) for one, other in pairs]
    return reduce(jnp.add, products).astype(preferred_element_type)


def _gather(
    x: Array, indices: Array, dimension_numbers: Any, slice_sizes: Any, mode: Any, fill_value: Any, **_: Any
) -> Array:
    """One `dynamic_slice` for each row of the indices."""
    if dimension_numbers.operand_batching_dims:
        raise UntranslatableError("a lookup under vmap")
    pieces = []
    for row in jnp.unstack(indices.reshape(-1, indices.shape[-1])):
        starts = dict(zip(dimension_numbers.start_index_map, jnp.unstack(row), strict=True))
        corner = [starts.get(axis, jnp.zeros((), row.dtype)) for axis in range(x.ndim)]
        piece = lax.dynamic_slice(x, corner, slice_sizes, allow_negative_indices=False)
        if mode == lax.GatherScatterMode.FILL_OR_DROP:
            for axis, start in starts.items():
                piece = jnp.where((start < 0) | (start > x.shape[axis] - slice_sizes[axis]), fill_value, piece)
        pieces.append(piece.squeeze(dimension_numbers.collapsed_slice_dims))
    whole = jnp.stack(pieces).reshape(indices.shape[:-1] + pieces[0].shape)
    return jnp.moveaxis(whole, range(indices.ndim - 1, whole.ndim), dimension_numbers.offset_dims)


def _scattered(
    combine: Callable[[Array, Array], Array], x: Array, index: Array, new: Array, mode: Any, **_: Any
) -> Array:
    if x.ndim != 1 or index.shape != (1,) or new.shape:
        raise UntranslatableError("an update with .at[] of a matrix, or of several elements")
    place = jnp.clip(index[0], 0, len(x) - 1) if mode == lax.GatherScatterMode.CLIP else index[0]
    return jnp.where(jnp.arange(len(x)) == place, combine(x, new), x)


# Operations written in JAX, from simpler ones.
COMPOSED: dict[str, Callable[..., Any]] = {
    "abs": lambda x: jnp.maximum(x, -x),
    "argmax": partial(_place_of_best, jnp.greater),
    "argmin": partial(_place_of_best, jnp.less),
    "clamp": lambda least, x, most: jnp.minimum(jnp.maximum(x, least), most),
    "cumsum": _cumulative_sum,
    "dot_general": _dot,
    "gather": _gather,
    "integer_pow": _integer_power,
    "iota": lambda dtype, shape, dimension, **_: np.indices(shape, dtype)[dimension],
    "is_finite": lambda x: abs(x) < jnp.inf,
    "not": lambda x: x ^ ~np.zeros((), x.dtype),
    "reduce_and": partial(_reduced, jnp.bitwise_and),
    "reduce_max": partial(_reduced, jnp.maximum),
    "reduce_min": partial(_reduced, jnp.minimum),
    "reduce_or": partial(_reduced, jnp.bitwise_or),
    "reduce_prod": partial(_reduced, jnp.multiply),
    "reduce_sum": partial(_reduced, jnp.add),
    "rem": _remainder,
    "round": _round,
    "scatter": partial(_scattered, lambda _, new: new),
    "scatter-add": partial(_scattered, jnp.add),
    "sign": lambda x: jnp.where(x > 0, 1, jnp.where(x < 0, -1, x)),
    "square": lambda x: x * x,
}
