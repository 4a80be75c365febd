"""Numbers and lists as people read them."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

MONEY = "money"  # in a unit, it stands for the study's currency


def number(value: Any, digits: int = 4) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value + 0:,.{digits}g}"


def rounded(value: float, digits: int) -> float:
    """Write a value to so many significant digits. Unlike `number`, this also rounds a large one."""
    return float(f"{value:.{digits}g}")


def exact(value: float) -> str:
    """A number with every digit, so that the printed design is the one that was evaluated."""
    return "-" if math.isnan(value) else np.format_float_positional(value, trim="-")


def percent(fraction: float, digits: int = 3) -> str:
    """Write a share as a percentage, with more digits where it would otherwise round to 100%."""
    if not math.isfinite(fraction):
        return "-"
    return f"{number(round(100 * fraction, 9), 6 if 0.9995 <= fraction < 1 else digits)}%"


def listed(parts: Iterable[str], last_word: str = "and") -> str:
    *others, last = [part for part in parts if part] or [""]
    return f"{', '.join(others)} {last_word} {last}" if others else last


def first_few(parts: Sequence[Any], most: int = 12) -> str:
    return ", ".join(map(str, parts[:most])) + f" and {len(parts) - most:,} more" * (len(parts) > most)


def with_unit(value: float, unit: str, currency: str = "", digits: int = 4) -> str:
    if unit in ("fraction", "1/year") or not math.isfinite(value):
        return percent(value) + " a year" * (unit == "1/year")
    if unit.startswith(MONEY) and currency and unicodedata.category(currency[-1]) == "Sc":  # a sign, such as $
        return f"{'-' * bool(value < 0)}{currency}{number(abs(value), digits)}{unit.removeprefix(MONEY)}"
    return f"{number(value, digits)} {unit.replace(MONEY, currency).strip()}".strip()
