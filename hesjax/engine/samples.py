"""Evaluate one design on many samples of its numbers, those that shape its input series included."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.engine.batches import in_batches, over_designs
from hesjax.engine.machine import LEAST_TILE_LANES, Layout, Machine
from hesjax.model.design import metrics_by_year
from hesjax.model.metrics import over_years
from hesjax.model.optimal.plan import bytes_per_design
from hesjax.model.system import PlantSignals, System


class Columns(NamedTuple):
    """What a table of samples holds, and what is wanted of each."""

    paths: tuple[str, ...]  # of the first columns, which are values of keys
    blends: tuple[
        tuple[int, tuple[int, ...]], ...
    ]  # a leaf of the inputs, and the columns that place it among its knots
    metric: str
    limited: tuple[tuple[str, int], ...]  # each metric, with 1 for its highest year and -1 for its lowest


def evaluate_samples(
    system: System,
    signals: PlantSignals,
    knots: list[np.ndarray],
    columns: Columns,
    samples: np.ndarray,
    machine: Machine,
) -> np.ndarray:
    """For each sample in float64, the metric, and then each limited one. `knots` has a table for each blend."""
    system = replace(system, has_own_inputs=bool(knots))
    static, inputs = (columns, machine.layout), (system, signals, knots)
    return in_batches(sample_table, static, inputs, samples, 1 + len(columns.limited), machine, np.float64)


def sample_table(
    columns: Columns, layout: Layout, system: System, signals: PlantSignals, knots: list[Array], samples: Array
) -> Array:
    leaves, structure = jax.tree.flatten((system, signals))

    def figures(sample: Array) -> Array:
        own = list(leaves)
        for (leaf, places), table in zip(columns.blends, knots, strict=True):
            own[leaf] = _interpolated(table, [sample[column] for column in places])
        its_system, its_signals = jax.tree.unflatten(structure, own)
        its_system = its_system.with_values(dict(zip(columns.paths, sample, strict=False)))
        names = [columns.metric, *(name for name, _ in columns.limited)]
        yearly = metrics_by_year(its_system, its_signals, names, layout.unroll)
        worst = [sign * (sign * yearly[name]).max() for name, sign in columns.limited]
        return jnp.stack([over_years(names[:1], yearly)[0], *worst])

    if knots and not layout.is_parallel:  # so that a tile's own series stay in the cache
        layout = layout._replace(tile_lanes=LEAST_TILE_LANES)
    copied = jax.tree.leaves(signals) if layout.is_parallel and knots else [leaves[leaf] for leaf, _ in columns.blends]
    size = bytes_per_design(system, signals) + 2 * sum(leaf.nbytes for leaf in copied)
    return over_designs(figures, samples, layout.holding(size))


def _interpolated(table: Array, places: list[Array]) -> Any:
    """Linear along each of the table's first axes. A place counts knots from 0."""
    sides = []
    for place, count in zip(places, table.shape, strict=False):
        below = jnp.clip(jnp.floor(place), 0, count - 2)
        index = below.astype(int) if count > 2 else 0
        sides.append([(index, 1 - (place - below)), (index + 1, place - below)])
    corners = (zip(*corner, strict=True) for corner in product(*sides))
    return sum(table[indices] * jnp.array(weights).prod() for indices, weights in corners)
