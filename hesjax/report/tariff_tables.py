"""The tables that show a tariff and a bill."""

import calendar
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hesjax.report.blocks import Block, Bullets, TextTable
from hesjax.words import number

BILL_PARTS = {
    "energy": "energy",
    "demand": "demand",
    "fixed": "fixed",
    "minimum": "to the minimum",
    "export": "export",
    "true_up": "surplus left",
}


def last_year(bill: pd.DataFrame, when: str) -> pd.DataFrame:
    """The twelve months of the last simulated year, "before" or "after"."""
    return bill[bill.index.get_level_values("when") == when].tail(12)


def bill_blocks(bill: pd.DataFrame, currency: str) -> list[Block]:
    if bill.empty:
        return []
    before, after = last_year(bill, "before"), last_year(bill, "after")
    parts = [part for part in BILL_PARTS if before[part].any() or after[part].any()]
    digits, years = 0 if before["total"].sum() >= 10_000 else 2, len(bill) // 24

    def money(*amounts: float) -> list[str]:
        return [f"{round(amount, digits) + 0:,.{digits}f}" for amount in amounts]

    by_part = [
        [
            BILL_PARTS.get(part, part),
            *money(before[part].sum(), after[part].sum(), before[part].sum() - after[part].sum()),
        ]
        for part in (*parts, "total")
    ]
    by_month = [
        [month, *money(old["total"], new["total"], *new[parts]), number(old["peak_kw"]), number(new["peak_kw"])]
        for month, (_, old), (_, new) in zip(calendar.month_abbr[1:], before.iterrows(), after.iterrows(), strict=True)
    ]
    title = "Utility bill" + f" ({currency})" * bool(currency) + (f" in year {years}" if years > 1 else "")
    header = ["", "before", "after", *(BILL_PARTS[part] for part in parts), "kW before", "kW after"]
    return [
        TextTable(f"{title}, before and after the plant is built", ["", "before", "after", "saving"], by_part),
        TextTable(f"{title} by month: its total, its parts after, and the peak", header, by_month),
    ]


def tariff_blocks(facts: Mapping[str, Any]) -> list[Block]:
    """What `inspect` found in a tariff."""
    blocks: list[Block] = []
    for kind, title in ("energy", "Energy, per kWh"), ("demand", "Demand, per kW of the month's peak in these hours"):
        rows = [
            [charge["name"] if turn == 0 else "", _prices(charge) if turn == 0 else "", when]
            for charge in facts[kind]
            for turn, when in enumerate(charge["when"].split("; "))
        ]
        blocks += [TextTable(title, ["", "price", "when"], rows, left_columns=(0, 1, 2))] if rows else []
    others = {
        "Fixed charge a month": facts["fixed_per_month"],
        "Minimum a month": facts["minimum_per_month"],
        "Minimum a year": facts["minimum_per_year"],
        "Lookback": facts["lookback"],
        "Metering that it names": facts["metering"],
        "Not billed": "; ".join(facts["not_billed"]),
    }
    lines = [f"{label}: {number(value, 6)}." for label, value in others.items() if value]
    return [*blocks, Bullets("Other terms", lines)] if lines else blocks


def _prices(charge: Mapping[str, Any]) -> str:
    ends = [f" up to {number(end, 6)} {charge['tier_unit']}" for end in charge["tier_ends"]]
    text = ", then ".join(number(price, 6) + end for price, end in zip(charge["prices"], [*ends, ""], strict=True))
    text += " a day" if charge.get("price_is_daily") else ""
    return text + (f"; export {number(charge['sell_price'], 6)}" if charge.get("sell_price") else "")
