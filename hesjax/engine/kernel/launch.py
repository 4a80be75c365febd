"""Put one call of a kernel in place of the loop over a year. All that comes before and after the loop stays XLA's."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, JaxprEqn, Primitive
from jax.interpreters import batching, mlir, partial_eval

from hesjax.engine.kernel.targets import BLOCK_LANES, new_code, place_of_thread, run
from hesjax.engine.kernel.translation import Stored, Translator
from hesjax.model.scanning import YEAR_LOOP

# Stands for the scan `loop`. Each of its operands begins with one axis for each of the `vmaps` around it, which has
# length 1 where the operand does not vary.
year_kernel = Primitive("year_kernel")
year_kernel.multiple_results = True


def with_kernel(function: Callable[[Array], Any], target: str) -> Callable[[Array], Any]:
    """The same function of one design, to be vmapped. Its loop computes only what its result depends on."""

    def replaced(design: Array) -> Any:
        traced, shapes = jax.make_jaxpr(function, return_shape=True)(design)
        pruned, _ = partial_eval.dce_jaxpr(traced.jaxpr, [True] * len(traced.jaxpr.outvars), instantiate=True)
        results = jax.core.eval_jaxpr(_with_loops_replaced(pruned, target), traced.consts, design)
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return replaced


def _with_loops_replaced(jaxpr: Any, target: str) -> Any:
    def replaced(equation: JaxprEqn) -> JaxprEqn:
        if equation.primitive.name != "scan":
            return equation
        if YEAR_LOOP in str(equation.source_info.name_stack):
            return equation.replace(primitive=year_kernel, params={"loop": equation, "vmaps": 0, "target": target})
        body = equation.params["jaxpr"]  # such as that of the scan over the years
        inner = ClosedJaxpr(_with_loops_replaced(body.jaxpr, target), body.consts)
        return equation.replace(params=equation.params | {"jaxpr": inner})

    return jaxpr.replace(eqns=[*map(replaced, jaxpr.eqns)])


def _batch_shape(operands: Sequence[Any], vmaps: int) -> tuple[int, ...]:
    return np.broadcast_shapes(*(operand.shape[:vmaps] for operand in operands))


def _result_types(*operands: Any, loop: Any, vmaps: int, target: str) -> list[Any]:
    batch = _batch_shape(operands, vmaps)
    return [
        jax.core.ShapedArray(batch + each.aval.shape, each.aval.dtype, each.aval.weak_type) for each in loop.outvars
    ]


def _vmapped(
    operands: Sequence[Array], axes: Sequence[int | None], *, vmaps: int, **params: Any
) -> tuple[Any, list[int]]:
    moved = [x[None] if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in zip(operands, axes, strict=True)]
    return year_kernel.bind(*moved, vmaps=vmaps + 1, **params), [0] * len(params["loop"].outvars)


def _launch(*operands: Array, loop: Any, vmaps: int, target: str) -> list[Array]:
    """Pack the operands into a few buffers, and unpack the one that the kernel fills.

    The innermost vmap is over designs, and any others are over scenarios. A buffer is [scenarios, numbers, lanes], or
    has only one lane if all designs share it. The lanes are filled up to whole blocks, so every thread has work.
    """
    batch = _batch_shape(operands, vmaps)
    *outer, designs = batch or (1,)
    scenarios, lanes = math.prod(outer), -(-designs // BLOCK_LANES) * BLOCK_LANES
    groups: dict[tuple[np.dtype, bool], dict[int, Array]] = defaultdict(dict)
    for position, operand in enumerate(operands):
        own_lanes = operand.shape[vmaps - 1] if vmaps else 1
        full = jnp.broadcast_to(operand, (*outer, own_lanes, *operand.shape[vmaps:]))
        groups[operand.dtype, own_lanes > 1][position] = full.reshape(scenarios, own_lanes, -1).swapaxes(1, 2)

    code = new_code(target)
    scenario, lane = place_of_thread(code, lanes)

    def stored(pointer: str, dtype: np.dtype, is_per_design: bool, arrays: Sequence[Any]) -> list[Stored]:
        """Where this thread finds each of the arrays that a buffer holds."""
        step, ends = lanes if is_per_design else 1, np.cumsum([array.aval.size for array in arrays])
        pointer = code.address(pointer, dtype, code.let(f"mul i64 {scenario}, {ends[-1] * step}"))
        pointer = code.address(pointer, dtype, lane if is_per_design else 0)
        offsets = np.split(np.arange(ends[-1]) * step, ends[:-1])
        shaped = [each.reshape(array.aval.shape) for each, array in zip(offsets, arrays, strict=True)]
        return [Stored(pointer, dtype, each, is_per_design) for each in shaped]

    buffers, inputs = list[Array](), dict[int, Any]()
    for (dtype, is_per_design), members in groups.items():
        places = stored(f"%input{len(buffers)}", dtype, is_per_design, [loop.invars[position] for position in members])
        inputs |= dict(zip(members, places, strict=True))
        padding = (0, 0), (0, 0), (0, (lanes - designs) * is_per_design)
        buffers.append(jnp.pad(jnp.concatenate([*members.values()], axis=1), padding, mode="edge"))

    translator, dtype = Translator(code), loop.outvars[0].aval.dtype  # the model carries nothing but floats
    results = translator.operation(loop, [inputs[position] for position in range(len(operands))])
    for result, place in zip(results, stored("%output", dtype, True, loop.outvars), strict=True):
        for number, offset in zip(translator.loaded(result).flat, place.offsets.flat, strict=True):
            code.store(number, code.address(place.pointer, dtype, offset))

    ends = np.cumsum([each.aval.size for each in loop.outvars])
    shape = jax.ShapeDtypeStruct((scenarios, int(ends[-1]), lanes), dtype)
    output = run(code, target, buffers, shape)[..., :designs].swapaxes(1, 2)
    parts = jnp.split(output, ends[:-1], axis=2)
    return [part.reshape(batch + each.aval.shape) for part, each in zip(parts, loop.outvars, strict=True)]


year_kernel.def_abstract_eval(_result_types)
batching.primitive_batchers[year_kernel] = _vmapped
mlir.register_lowering(year_kernel, mlir.lower_fun(_launch))
