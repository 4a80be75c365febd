"""The system's physics, dispatch and economics, in JAX, for one design at a time."""
