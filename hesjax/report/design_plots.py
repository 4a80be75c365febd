"""Plots of one design's money and hours. Of several simulated years, the last is shown."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from hesjax.model.component import Column
from hesjax.model.registry import COLUMNS, COMPONENTS
from hesjax.report.money_tables import COST_LABELS, baseline_kind
from hesjax.report.style import (
    BLACK,
    GREY,
    MONTHS,
    PALE,
    SERIES_COLOURS,
    colour_of,
    fill_style,
    finish,
    literal,
    shades,
)
from hesjax.report.tariff_tables import BILL_PARTS, last_year


class Band(NamedTuple):
    """One band of a stacked plot."""

    column: str
    label: str
    colour: str


def _bands(hourly: pd.DataFrame, *stacks: str) -> list[Band]:
    """The columns of these stacks that are in use. Where units have columns of their own, those stand for the total."""
    bands: list[Band] = []
    for stack in stacks:
        for name, column in COLUMNS.items():
            if column.stack == stack and name in hourly:  # a folder from an older release lacks the newer columns
                own = {each: literal(each.rpartition(".")[0], 24) for each in hourly if each.endswith(f".{name}")}
                labels = own or {name: column.label}
                bands += map(Band, labels, labels.values(), shades([column.colour] * len(labels)))
    return [band for band in bands if (hourly[band.column] > 1e-9).any()]


def _last_year(hourly: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The last simulated year, and its number of steps per day."""
    year = hourly[hourly.index.year == hourly.index[-1].year]
    return year, len(year) // 365


def _money(currency: str) -> str:
    return literal(currency) or "currency units"


def costs(ax: Axes, present_costs: pd.DataFrame, currency: str) -> None:
    table = present_costs.loc[present_costs.any(axis=1), present_costs.any()]
    kinds = [COST_LABELS.get(kind, kind) for kind in table.columns]
    ends = {True: np.zeros(len(kinds)), False: np.zeros(len(kinds))}
    colours = shades([colour_of(path, PALE) for path in table.index])
    for path, values, colour in zip(table.index, table.to_numpy(), colours, strict=True):
        label = COMPONENTS[path].about.label if path in COMPONENTS else literal(path, 24)
        ax.barh(kinds, values, left=_stacked(ends, values), **fill_style(colour, label))
    ax.axvline(0, color=BLACK, linewidth=0.8)
    ax.invert_yaxis()
    ax.use_sticky_edges = False
    finish(ax, "Cost split", f"present cost ({_money(currency)})", "")


def cash_flow(ax: Axes, flows: pd.DataFrame, baseline: Mapping[str, Any] | None, currency: str) -> None:
    ax.bar(flows.index, flows["total"], color="#9db7c9", label="cost in the year")
    ax.plot(flows.index, flows["total"].cumsum(), color=BLACK, label="cumulative")
    if baseline:
        its_costs = flows["baseline" if "baseline" in flows else "generator_only"]
        ax.plot(flows.index, its_costs.cumsum(), "--", color=GREY, label=f"baseline: {baseline_kind(baseline)}")
    ax.locator_params(axis="x", integer=True)
    finish(ax, "Cash flow", "year", f"cost, not discounted\n({_money(currency)})")


def project_balance(ax: Axes, flows: pd.DataFrame, currency: str) -> None:
    if "revenue" not in flows:
        finish(ax, "Project balance: no tariff for customers", "year", _money(currency))
        return
    net = flows["revenue"] - flows["total"]
    ax.bar(flows.index, net, color="#9db7c9", label="revenue less cost in the year")
    ax.plot(flows.index, net.cumsum(), color=BLACK, label="cumulative")
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.locator_params(axis="x", integer=True)
    finish(ax, "Project balance", "year", f"not discounted, with salvage\n({_money(currency)})")


def bill(ax: Axes, table: pd.DataFrame, currency: str) -> None:
    if table.empty:
        finish(ax, "Utility bill: the study has no tariff", "", _money(currency))
        return
    before, after = last_year(table, "before"), last_year(table, "after")
    ends = {True: np.zeros(12), False: np.zeros(12)}
    for (part, label), colour in zip(BILL_PARTS.items(), SERIES_COLOURS, strict=False):
        if (amounts := after[part].to_numpy()).any():
            ax.bar(MONTHS, amounts, bottom=_stacked(ends, amounts), **fill_style(colour, label))
    ax.plot(MONTHS, before["total"].to_numpy(), "o--", color=GREY, markersize=3, label="total before")
    ax.plot(MONTHS, after["total"].to_numpy(), "o-", color=BLACK, markersize=3, label="total after")
    ax.use_sticky_edges = False
    ax.tick_params(axis="x", labelsize=9)
    finish(ax, "Utility bill", "", _money(currency))


def _stacked(ends: dict[bool, np.ndarray], values: np.ndarray) -> np.ndarray:
    """Where these bars begin. Moves the ends of the stacks above and below zero on by them."""
    starts = np.where(values >= 0, ends[True], ends[False])
    ends[True], ends[False] = ends[True] + np.maximum(values, 0), ends[False] + np.minimum(values, 0)
    return starts


def monthly_energy(ax: Axes, hourly: pd.DataFrame) -> None:
    year, per_day = _last_year(hourly)
    mwh = year.groupby(year.index.month).sum() * 24 / per_day / 1000
    bottom = np.zeros(12)
    for column, label, colour in _bands(year, "renewable", "backup", "unmet"):
        ax.bar(MONTHS, mwh[column], bottom=bottom, **fill_style(colour, label))
        bottom += mwh[column].to_numpy()
    ax.plot(MONTHS, mwh["load_kw"], "o-", color=BLACK, markersize=3, label="load")
    ax.set_ylim(0, 1.05 * max(bottom.max(), mwh["load_kw"].max(), 1e-9))
    ax.tick_params(axis="x", labelsize=9)
    finish(ax, "Monthly energy, before dumping", "", "MWh")


def week(ax: Axes, hourly: pd.DataFrame, is_worst: bool) -> None:
    """The worst week has the most unmet load, or else the most backup. The typical one is nearest the year's mean."""
    year, per_day = _last_year(hourly)
    daily = year.groupby(np.arange(len(year)) // per_day).mean()
    renewable, backup = ([band.column for band in _bands(year, stack)] for stack in ("renewable", "backup"))
    weekly = daily.assign(backup_kw=daily[backup].sum(axis=1)).rolling(7).mean()[6:]
    if is_worst:
        first_day = np.lexsort((-weekly["battery_soc"], weekly["backup_kw"].round(6), weekly["unmet_kw"].round(6)))[-1]
    else:
        flows = weekly[["load_kw", *renewable, "backup_kw"]]
        first_day = np.argmin(((flows - flows.mean()) ** 2).sum(axis=1))
    shown = year.iloc[first_day * per_day : (first_day + 7) * per_day]
    edges, labelled = np.arange(len(shown) + 1) / per_day, set()
    for sign, stacks in (1, ("renewable", "backup", "from_store", "unmet")), (-1, ("use", "dumped")):
        base = np.zeros(len(shown))
        for column, label, colour in _bands(shown, *stacks):
            top = base + sign * shown[column].to_numpy()
            ax.stairs(top, edges, baseline=base, fill=True, **fill_style(colour, "" if label in labelled else label))
            base = top
            labelled.add(label)
    demand_kw = shown[["served_load_kw", "served_deferrable_kw", "unmet_kw"]].sum(axis=1)
    ax.stairs(demand_kw, edges, baseline=None, color=BLACK, linewidth=0.9, label="load")
    ax.set_xticks(
        np.arange(7) + 0.5, [f"{day.day} {MONTHS[day.month - 1]}" for day in shown.index[::per_day]], fontsize=9
    )
    ax.set_xlim(0, 7)
    finish(ax, "Worst week" if is_worst else "Typical week", "", "kW (below zero: surplus used)")


def _months_along(ax: Axes) -> None:
    ax.set_xticks(np.arange(12) * 365 / 12 + 15, [month[0] for month in MONTHS])
    ax.set_xlim(0, 365)


def day_by_hour(ax: Axes, hourly: pd.DataFrame, name: str, column: Column) -> None:
    year, per_day = _last_year(hourly)
    values = year[name].to_numpy().reshape(365, per_day).T * (100 if column.unit == "%" else 1)
    scale = LinearSegmentedColormap.from_list(name, ["white", column.colour])
    top = 100 if column.unit == "%" else max(values.max(), 1e-9)
    image = ax.imshow(
        values, scale, aspect="auto", origin="lower", extent=(0, 365, 0, 24), interpolation="none", vmin=0, vmax=top
    )
    ax.figure.colorbar(image, ax=ax, label=column.unit)
    ax.set_yticks(range(0, 25, 6))
    _months_along(ax)
    finish(ax, literal(column.title, 50), "", "hour of the day")


def daily_range(ax: Axes, hourly: pd.DataFrame, name: str, column: Column) -> None:
    year, per_day = _last_year(hourly)
    by_day, days = year[name].to_numpy().reshape(365, per_day), np.arange(365) + 0.5
    colour = column.colour
    ax.fill_between(
        days, by_day.min(axis=1), by_day.max(axis=1), color=colour, alpha=0.25, linewidth=0, label="daily range"
    )
    ax.plot(days, by_day.mean(axis=1), color=colour, linewidth=1, label="daily mean")
    ax.set_ylim(bottom=0)
    _months_along(ax)
    finish(ax, literal(column.title, 50), "", column.unit)
