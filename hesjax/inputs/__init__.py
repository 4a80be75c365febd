"""From files and monthly means to checked arrays. NumPy, pandas and pvlib; no JAX."""
