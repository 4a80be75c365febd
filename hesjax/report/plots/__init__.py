"""`result.plot`: a class of plots for each kind of result, with a method for each plot.

Loading matplotlib is slow, so these modules import it only inside the functions that draw.
"""
