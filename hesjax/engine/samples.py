"""Evaluate one design on many samples of its numbers, those that shape its input series included."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.engine.batches import in_batches, over_designs
from hesjax.engine.loops import Execution
from hesjax.engine.machine import Layout, Machine
from hesjax.model.blend import Blend, corners_around
from hesjax.model.design import figures
from hesjax.model.dispatch.choice import plan_bytes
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
) -> tuple[np.ndarray, set[Execution]]:
    """For each sample in float64, the metric, and then each limited one. `knots` has a table for each blend."""
    inputs, metrics = (system, signals, knots), [columns.metric, *(name for name, _ in columns.limited)]
    return in_batches(sample_table, (columns,), inputs, samples, metrics, machine, np.float64)


def sample_table(
    columns: Columns, layout: Layout, system: System, signals: PlantSignals, knots: list[Array], samples: Array
) -> Array:
    leaves, structure = jax.tree.flatten((system, signals))
    first_signal, copied_bytes = len(jax.tree.leaves(system)), sum(leaves[leaf].nbytes for leaf, _ in columns.blends)
    for (leaf, _), table in zip(columns.blends, knots, strict=True):
        leaves[leaf] = table.reshape(*leaves[leaf].shape, -1)
    keys, series = jax.tree.unflatten(structure, leaves)

    def of_sample(sample: Array) -> Array:
        corners = {
            leaf: corners_around([sample[column] for column in places], table.shape[-len(places) :])
            for (leaf, places), table in zip(columns.blends, knots, strict=True)
        }
        of_keys = {leaf: its for leaf, its in corners.items() if leaf < first_signal}
        of_series = {leaf - first_signal: its for leaf, its in corners.items() if leaf >= first_signal}
        own = Blend(tuple(of_keys), (*of_keys.values(),))(keys).with_values(
            dict(zip(columns.paths, sample, strict=False))
        )
        own = replace(own, blend=Blend(tuple(of_series), (*of_series.values(),)))
        names = [columns.metric, *(name for name, _ in columns.limited)]
        overall, yearly = figures(own, series, names, layout.unroll)
        worst = [sign * (sign * yearly[name]).max() for name, sign in columns.limited]
        return jnp.stack([overall[0], *worst])

    return over_designs(of_sample, samples, layout.holding(plan_bytes(system, signals) + copied_bytes), system)
