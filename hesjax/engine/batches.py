"""Evaluate many designs at once, or one in full."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.engine.machine import VECTOR_LANES, Layout, Machine, even_size
from hesjax.engine.programs import as_arrays, run
from hesjax.model.design import Details, details, metrics_by_year
from hesjax.model.metrics import over_years
from hesjax.model.optimal.plan import bytes_per_design
from hesjax.model.system import PlantSignals, System

LEAST_TILE_LANES = 64  # the compiled loop takes four vectors at a time, so a narrower tile is no quicker
BATCHES_PER_CALL = 4  # handing a study to a program takes about a millisecond; its tiles bound the memory


def _in_whole_vectors(lanes: int) -> int:
    return max(-(-lanes // VECTOR_LANES) * VECTOR_LANES, LEAST_TILE_LANES)


def over_designs(function: Callable[[Array], Any], designs: Array, layout: Layout) -> Any:
    """`vmap` over the rows, one tile at a time. Tiles hold whole vectors, so no lane is left to scalar code."""
    count = len(designs)
    width = min(_in_whole_vectors(even_size(count, layout.tile_lanes)), layout.tile_lanes)
    padded = jnp.pad(designs, ((0, -count % width), (0, 0)), mode="edge")
    tiles = jax.lax.map(jax.vmap(function), padded.reshape(len(padded) // width, width, designs.shape[1]))
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], tiles)


def metric_table(
    paths: tuple[str, ...],
    names: tuple[str, ...],
    layout: Layout,
    system: System,
    signals: PlantSignals,
    designs: Array,
) -> Array:
    def metrics(design: Array) -> Array:
        yearly = metrics_by_year(
            system.with_values(dict(zip(paths, design, strict=True))), signals, names, layout.unroll
        )
        return over_years(names, yearly)

    return over_designs(metrics, designs, layout.holding(bytes_per_design(system, signals)))


def evaluate_designs(
    system: System,
    signals: PlantSignals,
    paths: Sequence[str],
    designs: np.ndarray,
    names: Sequence[str],
    machine: Machine,
    dtype: type,
) -> np.ndarray:
    """Metrics [designs, names]. Memory beyond the two tables does not grow with the number of designs."""
    most = BATCHES_PER_CALL * machine.layout.batch_lanes
    size = _in_whole_vectors(even_size(len(designs), most, len(machine.devices)))
    static, inputs = (tuple(paths), tuple(names), machine.layout), as_arrays((system, signals), dtype)
    table, firsts = np.empty((len(designs), len(names))), range(0, len(designs), size)

    def fill_piece(first: int, device: Any) -> None:
        piece = designs[first : first + size]
        padded = np.pad(piece, ((0, size - len(piece)), (0, 0)), mode="edge")
        table[first : first + size] = run(metric_table, static, (*inputs, padded), device, dtype)[: len(piece)]

    if min(len(firsts), len(machine.devices)) > 1:
        list(machine.share(lambda first, worker: fill_piece(first, worker.device), firsts))
    else:  # a thread would only add its own time
        for first in firsts:
            fill_piece(first, machine.devices[0])
    return table


def design_details(system: System, signals: PlantSignals, years: int | None = None) -> Details:
    """One design in float64. Every reported figure comes from this one program, so all analyses agree to the bit.

    It covers the study's simulated years, or as many more as `years` says.
    """
    args = system, signals, years or system.economics.simulated_years
    return run(details, (system.metric_names,), args, jax.local_devices(backend="cpu")[0], np.float64)
