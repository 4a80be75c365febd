"""Input series that differ between the designs of a batch, as points between a few that all of them share.

Each step interpolates its own values, so that no design needs a copy of the year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

Tree = TypeVar("Tree")
Corners = list[tuple[Any, Array]]  # each one's place along a last axis of knots, and its weight


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Blend:
    leaves: tuple[int, ...] = field(default=(), metadata={"static": True})  # those with a last axis of knots
    corners: tuple[Corners, ...] = ()

    def __call__(self, tree: Tree) -> Tree:
        if not self.leaves:
            return tree
        leaves, structure = jax.tree.flatten(tree)
        for leaf, corners in zip(self.leaves, self.corners, strict=True):
            knots = leaves[leaf]
            leaves[leaf] = sum(weight * jnp.take(knots, at, axis=-1, mode="clip") for at, weight in corners)
        return jax.tree.unflatten(structure, leaves)


def corners_around(places: Sequence[Array], shape: Sequence[int]) -> Corners:
    """Give the knots around some places in a flattened grid, with their weights. A place counts knots from 0."""
    sides = []
    for axis, (place, count) in enumerate(zip(places, shape, strict=True)):
        below, stride = jnp.clip(jnp.floor(place), 0, count - 2), int(np.prod(shape[axis + 1 :]))
        index = below.astype(jnp.int32) if count > 2 else 0  # a fixed place needs no lookup
        sides.append([(index * stride, 1 - (place - below)), ((index + 1) * stride, place - below)])
    return [
        (sum(at for at, _ in corner), jnp.array([share for _, share in corner]).prod()) for corner in product(*sides)
    ]
