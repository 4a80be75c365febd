"""A design as a bill of equipment, in plain words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hesjax.assess.outcome import PreparedScenario
from hesjax.model.component import Listing
from hesjax.model.system import System
from hesjax.report.words import listed, number, unit_name, unit_of_key

COLUMNS = dict.fromkeys(["component", "name", "size", "description", "capital_cost", "role", "bus"], "str")
COLUMNS["capital_cost"] = "float"


def equipment_fields(
    stated: System, case: PreparedScenario, design: Mapping[str, float], costs: pd.DataFrame
) -> dict[str, Any]:
    """The `equipment` and `units` of a result. Only the `stated` system still knows the size of one turbine."""
    system, rows, units = case.sized(design), [], {}
    for path, component in system.components.items():
        listing = component.listing()
        sizes = {key: float(getattr(component, key) or 0) for key in listing.sizes}
        if not sizes:
            continue
        key, size = next(iter(sizes.items()))
        words = listed(f"{listing.sizes[at]} {_amount(at, value)}".strip() for at, value in sizes.items() if value)
        step = case.ranges[f"{path}.{key}"].step if f"{path}.{key}" in case.ranges else None
        if piece := stated.components[path].piece(step):
            name, count = piece[0], size / piece[1]
            if abs(count - round(count)) <= 1e-6 * count:
                units[f"{path}.{key}"] = round(count)
                in_all = f", {words} in all" * (round(count) > 1)
                words = f"{round(count):,} {name}{'s' * bool(in_all)} of {_amount(key, piece[1])}{in_all}"
            else:
                words += f", which is {number(count, 3)} {name}s of {_amount(key, piece[1])}"
        if any(sizes.values()):
            short = _amount(*next((at, value) for at, value in sizes.items() if value))
            bus = (getattr(component, "bus", None) or listing.bus) if "converter" in system.components else "ac"
            capital_cost = costs["capital"].get(path, 0.0)
            rows.append([path, unit_name(path, listing.name), short, words, capital_cost, _role(listing, sizes), bus])
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    return {"equipment": table.set_index("component"), "units": units}


def _amount(key: str, value: float) -> str:
    unit = unit_of_key(key)
    return f"{number(1000 * value, 3)} W" if unit == "kW" and value < 1 else f"{number(value, 3)} {unit}"


def _role(listing: Listing, sizes: Mapping[str, float]) -> str:
    """A grid is drawn by the ways in which it carries power."""
    if listing.role != "grid":
        return listing.role or ""
    imports, exports = sizes.values()
    return "store" if imports and exports else "source" if imports else "demand"
