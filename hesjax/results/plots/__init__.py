"""`result.plot`: which plots each result has.

The drawing code in `hesjax.report` is imported inside the methods, since it loads matplotlib, which is slow.
"""
