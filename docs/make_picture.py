"""Draw the README's picture: python docs/make_picture.py"""

from pathlib import Path

from matplotlib.figure import Figure

import hesjax

if __name__ == "__main__":
    best = hesjax.optimize("sand-point")
    figure = Figure((11, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    best.plot.typical_week(left)
    best.plot.costs(right)
    figure.savefig(Path(__file__).with_name("sand-point.png"), dpi=100)
