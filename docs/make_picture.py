"""Draw the README's picture: python docs/make_picture.py"""

from pathlib import Path

from matplotlib.figure import Figure

import hesjax

if __name__ == "__main__":
    uncertainty = {
        "generator.fuel_price_per_l": {"low": 0.9, "high": 1.9},
        "load.series.scale": {"low": 0.85, "high": 1.2},
        "site.wind_speed_scale": {"low": 0.85, "high": 1.15},
    }
    best = hesjax.optimize(
        hesjax.load_study("sand-point").set({"economics.currency": "USD", "uncertainty": uncertainty})
    )
    figure = Figure((14, 3.6), layout="constrained")
    left, middle, right = figure.subplots(1, 3, width_ratios=(6, 6, 4))
    best.plot.diagram(left)
    best.plot.typical_week(middle)
    best.sensitivity.plot.tornado(right)
    figure.savefig(Path(__file__).with_name("sand-point.png"), dpi=100)
