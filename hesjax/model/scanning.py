"""`lax.scan` over the steps of a year, laid out as each compiler likes it. The result is the same either way."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

from hesjax.inputs.time.years import MONTH_OF_DAY

YEAR_LOOP = "steps_of_a_year"  # names the loop in a traced program, where the GPU's kernel looks for it
Step = Callable[[Any, Any, Any], tuple[Any, Any]]
EndMonth = Callable[[Any, Array], Any]


def scan_steps(
    step: Step,
    carry: Any,
    inputs: Any,
    unroll: int,
    bulk: Any = None,
    end_month: EndMonth | None = None,
    *,
    by_design: bool,
) -> tuple[Any, Any]:
    """Run `step(carry, inputs, bulk)` on each row of both, and after each month `end_month(carry, month)`.

    `bulk` is for inputs that are too large to copy. `by_design` says whether any of the others differ between designs.
    """
    scan = _one_ahead if by_design and unroll == 1 else partial(_in_one_table, unroll)
    with jax.named_scope(YEAR_LOOP):
        return scan(step, carry, inputs, bulk, end_month)


def _one_ahead(step: Step, carry: Any, inputs: Any, bulk: Any, end_month: EndMonth | None) -> tuple[Any, Any]:
    """For a CPU, on which one table would hold a copy of every input for each design. The inputs come with the carry,
    since JAX 0.10 cannot vectorise a step that indexes many arrays.
    """

    def fetching_step(carried: tuple[Any, Any], rows: tuple[Any, Any]) -> tuple[tuple[Any, Any], Any]:
        carry, outputs = step(*carried, rows[1])
        return (carry, rows[0]), outputs

    first = jax.tree.map(lambda series: series[0], inputs)
    upcoming = jax.tree.map(lambda series: jnp.roll(series, -1, axis=0), inputs)
    closing = end_month and (lambda carried, month: (end_month(carried[0], month), carried[1]))
    (carry, _), outputs = _scan(fetching_step, (carry, first), (upcoming, bulk), 1, closing)
    return carry, outputs


def _in_one_table(
    unroll: int, step: Step, carry: Any, inputs: Any, bulk: Any, end_month: EndMonth | None
) -> tuple[Any, Any]:
    """Scan with all inputs in one table. A GPU's kernel takes only so many arrays, and each slows a CPU down."""
    _, unpack = ravel_pytree(jax.tree.map(lambda series: series[0], inputs))
    packed = jnp.concatenate([series.reshape(len(series), -1) for series in jax.tree.leaves(inputs)], axis=1)
    return _scan(lambda carry, rows: step(carry, unpack(rows[0]), rows[1]), carry, (packed, bulk), unroll, end_month)


def _scan(step: Callable[[Any, Any], Any], carry: Any, rows: Any, unroll: int, end_month: EndMonth | None) -> Any:
    if end_month is None:
        return jax.lax.scan(step, carry, rows, unroll=unroll)

    def one_day(carry: Any, today: tuple[Any, Array, Array]) -> tuple[Any, Any]:
        steps, month, is_its_last = today
        carry, outputs = jax.lax.scan(step, carry, steps, unroll=unroll)
        if unroll == 1:
            return jax.lax.cond(is_its_last, end_month, lambda carry, _: carry, carry, month), outputs
        # A GPU would wait for the host at every branch.
        return jax.tree.map(partial(jnp.where, is_its_last), end_month(carry, month), carry), outputs

    days = jax.tree.map(lambda series: series.reshape(365, -1, *series.shape[1:]), rows)
    months = jnp.array(MONTH_OF_DAY.tolist())  # JAX would keep a NumPy array in the first precision that it met
    carry, outputs = jax.lax.scan(one_day, carry, (days, months, jnp.diff(months, append=12) > 0))
    return carry, jax.tree.map(lambda series: series.reshape(-1, *series.shape[2:]), outputs)
