"""The system's physics, dispatch and economics: pure JAX, for one design at a time, with no I/O."""
