"""Run contestants in rounds, and show their times as ratios within each round."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from experiments.benchmarks.turns import ask
from experiments.common import show

Contestants = dict[str, Callable[[], float]]


def turn(server: Any, *request: Any) -> Callable[[], float]:
    return lambda: ask(server, *request)["us"]


def race(contestants: Contestants, rounds: int) -> pd.DataFrame:
    """Microseconds per design-year, [rounds, contestants]."""
    return pd.DataFrame([{name: timed() for name, timed in contestants.items()} for _ in range(rounds)])


def show_ratios(title: str, us: pd.DataFrame, pairs: list[tuple[str, str]]) -> None:
    rows = []
    for slow, fast in pairs:
        ratios = (us[slow] / us[fast]).quantile([0.5, 0.1, 0.9])
        rows.append([slow, fast, *(float(f"{each:.3g}") for each in (*ratios, us[slow].median(), us[fast].median()))])
    columns = ["time of", "over that of", "median", "10%", "90%", "first, us", "second, us"]
    show(f"{title}: ratios of time per design-year in {len(us)} rounds", pd.DataFrame(rows, columns=columns))
