"""Compile a kernel's code, and have XLA call it: as PTX on an NVIDIA GPU, or as machine code on the host."""

import ctypes
from collections.abc import Sequence
from itertools import product
from typing import Any

import jax
import llvmlite.binding as llvm
import numpy as np
from jax import Array
from jax.experimental.buffer_callback import buffer_callback

from hesjax.engine.kernel.code import Code

BLOCK_LANES = 64  # the designs in a block of threads, all of one scenario
HOST_WIDTH = 16  # the designs that the host takes at a time, in place of as many threads
PTX_CALL = "__gpu$xla.gpu.ptx"  # XLA's own call for PTX, whose settings are those in xla/service/gpu/kernel_call.cc

llvm.initialize_all_targets()
llvm.initialize_all_asmprinters()


def new_code(target: str) -> Code:
    """`target` is "host", or a GPU's architecture such as "sm_80"."""
    return Code(HOST_WIDTH if target == "host" else 1)


def place_of_thread(code: Code, lanes: int) -> tuple[str, str]:
    """The names of a thread's scenario, and of its first lane among that scenario's `lanes`."""
    block, thread = (code.let(f"zext i32 {number} to i64") for number in ("%block", "%thread"))
    scenario, within = (code.let(f"{part} i64 {block}, {lanes // BLOCK_LANES}") for part in ("udiv", "urem"))
    return scenario, code.let(f"add i64 {code.let(f'mul i64 {within}, {BLOCK_LANES}')}, {thread}")


def run(code: Code, target: str, inputs: Sequence[Array], output: Any) -> Array:
    """`output` is the shape and type of the result, [scenarios, numbers, lanes]."""
    blocks = output.shape[0] * output.shape[2] // BLOCK_LANES
    buffers = ", ".join([*(f"ptr noalias readonly %input{at}" for at in range(len(inputs))), "ptr noalias %output"])
    if target == "host":
        return _host_call(code, buffers, output, blocks)(*inputs)
    ptx = _ptx(code, buffers, target)
    quoted = "".join(each if each.isprintable() and each not in '"\\' else f"\\{ord(each):02X}" for each in ptx)
    settings = (
        f'{{name = "year", kernel_type = "ptx", kernel_data = "{quoted}", grid_x = {blocks}, grid_y = 1, grid_z = 1, '
        f"block_x = {BLOCK_LANES}, block_y = 1, block_z = 1, shared_mem_bytes = 0, output_indices = [{len(inputs)}]}}"
    )
    return jax.ffi.ffi_call(PTX_CALL, output, custom_call_api_version=2, legacy_backend_config=settings)(*inputs)


def _ptx(code: Code, buffers: str, architecture: str) -> str:
    machine = llvm.Target.from_triple("nvptx64-nvidia-cuda").create_target_machine(cpu=architecture, opt=3)
    text = f"""define ptx_kernel void @year({buffers}) {{
        %block = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
        %thread = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
        {code}
        ret void
    }}"""
    return machine.emit_assembly(_optimized(text, machine))


def _host_call(code: Code, buffers: str, output: Any, blocks: int) -> Any:
    processor = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    machine = llvm.Target.from_default_triple().create_target_machine(**processor, opt=3)
    text = f"""define void @year(i32 %block, i32 %thread, {buffers}) {{
        {code}
        ret void
    }}"""
    engine = llvm.create_mcjit_compiler(_optimized(text, machine), machine)
    engine.finalize_object()

    def run_blocks(_context: Any, result: Any, *inputs: Any) -> None:
        year = ctypes.CFUNCTYPE(None)(engine.get_function_address("year"))  # the code lives as long as `engine` does
        pointers = [ctypes.c_void_p(np.asarray(buffer).ctypes.data) for buffer in (*inputs, result)]
        for block, thread in product(range(blocks), range(0, BLOCK_LANES, code.width)):
            year(block, thread, *pointers)

    return buffer_callback(run_blocks, output)


def _optimized(text: str, machine: Any) -> Any:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = False  # the driver unrolls as far as its GPU's registers allow
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return module
