"""Run the loop over the steps of a year as one GPU kernel, with a thread for each design in each scenario.

XLA launches several kernels for every step of a `lax.scan`. But one design's step is only a few hundred operations on
single numbers, so this package translates the whole loop into LLVM, where its state stays in registers.

| File | Job |
|---|---|
| `launch.py` | finds the loop in a traced function, and puts one call of the kernel in its place |
| `translation.py` | walks through the loop's operations |
| `operations.py` | says what each operation does; add a missing one there |
| `code.py` | writes LLVM's instructions |
| `targets.py` | compiles them for an NVIDIA GPU, or for the host, which is how they are tested without one |
"""
