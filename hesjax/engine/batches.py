"""Evaluate many designs at once, or a few in full."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.engine.loops import Execution, agree, checked_layout, for_each_design, slack_of, spread_over
from hesjax.engine.machine import (
    CPU,
    LEAST_TILE_LANES,
    VECTOR_LANES,
    Layout,
    Machine,
    even_size,
    host_device,
    in_threads,
)
from hesjax.engine.packing import Form, Packed, packed, stacked, unpacked, with_row
from hesjax.engine.programs import as_arrays, compiled, run, signature
from hesjax.model.design import Details, details, figures
from hesjax.model.dispatch.choice import plan_bytes, strategy_of
from hesjax.model.goal import Goal
from hesjax.model.system import PlantSignals, System

DETAILS_PER_CALL = 8
BATCHES_PER_CALL = 4  # handing a study to a program takes about a millisecond; its tiles bound the memory


def tile_lanes(system: System) -> int:
    """Give the fewest lanes at which a tile runs at nearly full speed. A planned dispatch needs fewer than a rule."""
    if not strategy_of(system).foresight:
        return LEAST_TILE_LANES
    return VECTOR_LANES if system.value_at("grid.tariff") is None else 2 * VECTOR_LANES


def _in_whole_vectors(lanes: int, system: System) -> int:
    return max(-(-lanes // VECTOR_LANES) * VECTOR_LANES, tile_lanes(system))


def over_designs(function: Callable[[Array], Any], designs: Array, layout: Layout, system: System) -> Any:
    """`vmap` over the rows, one tile at a time. Tiles hold whole vectors, so no lane is left to scalar code."""
    count = len(designs)
    width = min(_in_whole_vectors(even_size(count, layout.tile_lanes), system), layout.tile_lanes)
    padded = jnp.pad(designs, ((0, -count % width), (0, 0)), mode="edge")
    tiles = jax.lax.map(
        for_each_design(function, layout), padded.reshape(len(padded) // width, width, designs.shape[1])
    )
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], tiles)


def metric_table(
    paths: tuple[str, ...],
    names: tuple[str, ...],
    layout: Layout,
    system: System,
    signals: PlantSignals,
    goal: Goal,
    designs: Array,
) -> Array:
    def metrics(design: Array) -> Array:
        sized = system.with_values(dict(zip(paths, design, strict=True)))
        overall, yearly = figures(sized, signals, [*names, *goal.limited], layout.unroll)
        return jnp.append(overall[: len(names)], goal.violation(yearly))

    return over_designs(metrics, designs, layout.holding(plan_bytes(system, signals)), system)


def evaluate_designs(
    system: System,
    signals: PlantSignals,
    goal: Goal,
    paths: Sequence[str],
    designs: np.ndarray,
    names: Sequence[str],
    machine: Machine,
    dtype: type,
) -> tuple[np.ndarray, set[Execution]]:
    """Give a row for each design, with its metrics and then its violation of the goal, and say how they were run."""
    static = tuple(paths), tuple(names)
    return in_batches(metric_table, static, (system, signals, goal), designs, [*names, "violation"], machine, dtype)


def in_batches(
    program: Callable[..., Array],
    static: tuple[Any, ...],
    inputs: tuple[Any, ...],
    designs: np.ndarray,
    metrics: Sequence[str],
    machine: Machine,
    dtype: type,
) -> tuple[np.ndarray, set[Execution]]:
    """The metrics of each design, from `program(*static, layout, *inputs, designs)`.

    The inputs begin with the system and its signals. Memory beyond the two tables does not grow with the designs.
    """
    most, inputs = BATCHES_PER_CALL * machine.layout.batch_lanes, as_arrays(inputs, dtype)
    size = _in_whole_vectors(even_size(len(designs), most, machine.shares), inputs[0])
    table, firsts = np.empty((len(designs), len(metrics))), range(0, len(designs), size)
    devices, abandoned = machine.devices[: len(firsts)], threading.Event()

    def computed(some: np.ndarray, layout: Layout, device: Any, rows: int = size) -> np.ndarray:
        padded = np.pad(some, ((0, rows - len(some)), (0, 0)), mode="edge")
        return run(program, (*static, layout), (*inputs, padded), device, dtype)[: len(some)]

    def trial(device: Any) -> bool:
        rows = spread_over(len(designs[:size]))
        found = computed(designs[:size], machine.layout, device)[rows]
        expected = computed(designs[rows], CPU, host_device(), len(rows))
        return agree(found, expected, inputs[0], slack_of(metrics, *inputs[:2]))

    def fill_share(worker: int) -> Execution:
        device, name = devices[worker], (program, static, signature(inputs), size)
        layout, execution = checked_layout(machine.layout, inputs[0], device, name, partial(trial, device))
        for first in firsts[worker :: len(devices)]:
            if not abandoned.is_set():
                table[first : first + size] = computed(designs[first : first + size], layout, device)
        return execution

    try:
        return table, set(in_threads(fill_share, range(len(devices)), len(devices)))
    finally:
        abandoned.set()  # Ctrl-C reaches this thread alone


def details_of_several(
    names: tuple[str, ...], form: Form, systems: Packed, signals: PlantSignals, years: Array, count: Array
) -> Details:
    """Give the stacked details of the first `count` systems. Only the last system's hourly table is kept."""
    one = jax.jit(lambda row: details(names, unpacked(form, systems, row), signals, years), inline=True)

    def add(row: Array, so_far: tuple[Details, Array]) -> tuple[Details, Array]:
        its = one(row)
        return jax.tree.map(partial(with_row, row), so_far[0], replace(its, hourly=None)), its.hourly

    shapes = one.eval_shape(count)
    blank = jax.tree.map(
        lambda leaf: jnp.zeros((DETAILS_PER_CALL, *leaf.shape), leaf.dtype), replace(shapes, hourly=None)
    )
    # The first index has the type of `count`, or else the model would be traced a second time.
    several, hourly = jax.lax.fori_loop(np.int64(0), count, add, (blank, jnp.zeros(shapes.hourly.shape)))
    return replace(several, hourly=hourly)


def designs_details(systems: Sequence[System], signals: PlantSignals, years: int | None = None) -> list[Details]:
    """Designs in float64. Every reported figure comes from this one program, so all analyses agree to the bit.

    They cover the study's simulated years, or as many more as `years` says. Only the last has its hourly table.
    """
    found: list[Details] = []
    names, year_count = systems[0].metric_names, np.float64(years or systems[0].years)
    with jax.enable_x64(True):
        for form, alike in groupby(map(packed, systems), lambda pair: pair[0]):
            values = [each for _, each in alike]
            for first in range(0, len(values), DETAILS_PER_CALL):
                some = values[first : first + DETAILS_PER_CALL]
                args = stacked(some, DETAILS_PER_CALL, np.float64), signals, year_count, np.int64(len(some))
                several = compiled(details_of_several, (names, form), args, host_device())(*args)
                leaves, structure = jax.tree.flatten(replace(several, hourly=None))
                rows = zip(*(np.asarray(leaf)[: len(some)] for leaf in leaves), strict=True)
                found += [jax.tree.unflatten(structure, row) for row in rows]
    return [*found[:-1], replace(found[-1], hourly=np.asarray(several.hourly))]


def design_details(system: System, signals: PlantSignals, years: int | None = None) -> Details:
    return designs_details([system], signals, years)[0]
