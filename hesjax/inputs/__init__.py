"""Read weather, load and other series into checked arrays. Uses NumPy, pandas and pvlib, but not JAX."""
