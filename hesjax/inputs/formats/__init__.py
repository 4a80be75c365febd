"""The known file formats. Each is one function from a `Document` to a `Table`, or to None for any other format.

To add a format, write such a function and list it in `recognition.FORMATS`.
"""
