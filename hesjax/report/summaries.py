"""The paragraphs and tables that summarise one design."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hesjax.model.registry import metric_named
from hesjax.report.blocks import Block, Bullets, Paragraph, TextTable, exact, frame_table, metric_text, number

COST_LABELS = {"om": "O&M", "lost_load": "lost load", "shortage": "capacity shortage"}
MONEY = ["npc", "annual_cost", "lcoe", "capital_cost"]
ALWAYS_SHOWN = ("load_kwh", "renewable_fraction")
RELIABILITY = ("unmet_fraction", "unmet_hours_fraction", "longest_outage_hours")
AGREEMENT = 1e-3
ENDINGS = {"agreement": ", until the runs agreed", "limit": ", up to the limit", "interrupt": ", until it was stopped"}
UNFINISHED = Paragraph("Unfinished: the search was stopped, and this is the best design so far.", is_alarm=True)
MOST_CROSSED = 24


def limit_sentence(limit: Mapping[str, Any]) -> str:
    side = "at most" if limit["kind"] == "at_most" else "at least"
    where = "".join(f" in {key} {limit[key]}" for key in ("year", "scenario") if key in limit)
    return f"{limit['metric']} is {limit['value']:.9g}{where}, but must be {side} {limit['limit']:g}."


def design_blocks(
    design: Mapping[str, float],
    metrics: Mapping[str, float],
    costs: pd.DataFrame,
    broken: list[dict[str, Any]],
    baseline: Mapping[str, Any] | None,
    instructions: list[str],
) -> list[Block]:
    blocks: list[Block] = [Paragraph(f"Broken limit: {limit_sentence(limit)}", is_alarm=True) for limit in broken]
    if design:
        blocks.append(TextTable("Design", ["key", "value"], [[path, exact(value)] for path, value in design.items()]))
    if instructions:
        blocks.append(Bullets("How to run the plant", instructions))
    shown = [
        name
        for name, value in metrics.items()
        if (value != 0 or name in (*ALWAYS_SHOWN, *RELIABILITY)) and name not in MONEY and "." not in name
    ]
    reliability = [name for name in shown if metric_named(name).over_years == "worst"]
    operation = [name for name in shown if name not in reliability]
    return [
        *blocks,
        _metrics_table("Cost", MONEY, metrics),
        Paragraph(_baseline_sentence(baseline)),
        cost_table(costs),
        _metrics_table("Reliability and stores", reliability, metrics),
        _metrics_table("Operation, per year", operation, metrics),
        *_unit_tables(metrics),
    ]


def _unit_tables(metrics: Mapping[str, float]) -> list[TextTable]:
    """One table for each kind that comes several at a time, with a column for each unit."""
    names_of: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for path, _, name in (name.rpartition(".") for name in metrics if "." in name):
        names_of[path] += (name,)
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for path, names in names_of.items():
        if any(metrics[f"{path}.{name}"] for name in names):  # else it is not enabled
            alike[names].append(path)
    tables = []
    for names, paths in alike.items():
        rows = [
            [metric_named(name).label, *(metric_text(name, metrics[f"{path}.{name}"]) for path in paths)]
            for name in names
            if name == "npc" or any(metrics[f"{path}.{name}"] for path in paths)
        ]
        tables.append(TextTable("Cost and yearly operation, unit by unit", ["", *paths], rows))
    return tables


def _payback(baseline: Mapping[str, Any]) -> str:
    years = baseline["payback_years"]
    return "none" if years is None else f"{years:.1f} years" if years else "at once"


def baseline_kind(baseline: Mapping[str, Any]) -> str:
    return baseline.get("kind", "generator")  # the first release had no other


def _serves_less(baseline: Mapping[str, Any]) -> bool:
    return not baseline.get("serves_as_much", True)


def _baseline_sentence(baseline: Mapping[str, Any] | None) -> str:
    if baseline is None:
        return "There is no supply by the grid or by generators to compare with."
    generators, saving = f"{number(baseline['generator_kw'])} kW of generators", baseline["saving"]
    if baseline_kind(baseline) == "generator":
        supply = f"{generators} alone"
    else:
        supply = (
            f"the grid, with {generators} for what it cannot supply" if baseline["generator_kw"] else "the grid alone"
        )
    service = "serves as much"
    if _serves_less(baseline):
        service = f"leaves {metric_text('unmet_fraction', baseline['unmet_fraction'])} of the load unmet"
    outcome = "costs the same"
    if amount := round(abs(saving), 2):
        outcome = f"saves {number(amount)}" if saving > 0 else f"costs {number(amount)} more"
        outcome += f"; payback, not discounted: {_payback(baseline)}"
    return (
        f"The baseline is {supply}. It {service}, at a net present cost of {number(baseline['npc'])}. "
        f"This design {outcome}."
    )


def headline(metrics: Mapping[str, float], baseline: Mapping[str, Any] | None) -> dict[str, str]:
    names = {
        "npc": "Net present cost",
        "lcoe": "Cost per kWh",
        "unmet_fraction": "Load unmet",
        "renewable_fraction": "Renewable",
    }
    cards = {label: metric_text(name, metrics[name]).removesuffix(" per kWh") for name, label in names.items()}
    if baseline and baseline["npc"] > 0:
        rival = f"{'less reliable ' * _serves_less(baseline)}{baseline_kind(baseline)}"
        cards[f"Saving vs {rival}"] = f"{baseline['saving'] / baseline['npc']:.1%}"
        cards["Payback, not discounted"] = _payback(baseline)
    return cards


def _metrics_table(title: str, names: list[str], metrics: Mapping[str, float]) -> TextTable:
    rows = [[metric_named(name).label, metric_text(name, metrics[name]), name] for name in names]
    return TextTable(title, ["", "value", "metric"], rows, left_columns=(0, 2))


def cost_table(costs: pd.DataFrame) -> TextTable:
    shown = costs.loc[costs.any(axis=1), costs.any()].assign(total=costs.sum(axis=1))
    rows = [*shown.iterrows(), ("total", shown.sum())]
    digits = 0 if costs.abs().to_numpy().max() >= 1000 else 2
    return TextTable(
        "Present cost by component",
        ["", *(COST_LABELS.get(kind, kind) for kind in shown.columns)],
        [[str(name), *(f"{cost:,.{digits}f}" if cost else "" for cost in row)] for name, row in rows],
    )


def spread_blocks(
    runs: pd.DataFrame, goal: str, best: float, algorithm: str, evaluations: int, stopped_by: str
) -> list[Block]:
    if evaluations == 0:
        return []
    found = runs.loc[runs["feasible"], goal]
    search = f"{len(runs):,} run(s) of {algorithm}, {evaluations:,} evaluations{ENDINGS.get(stopped_by, '')}"
    if found.empty:
        return [Paragraph(f"{search}: no design met the limits. The least-violating one is shown.", is_alarm=True)]
    distance = (found - best).abs()
    spread = ", ".join(
        f"{label} {number(value, 6)}"
        for label, value in (("best", best), ("median", found.median()), ("worst", found[distance.fillna(0).idxmax()]))
    )
    agreeing = int((distance <= AGREEMENT * abs(best)).sum())
    return [Paragraph(f"{search}: {len(found):,} feasible, {agreeing:,} within 0.1% of the best. {goal}: {spread}.")]


def robust_blocks(combine: str, goal: str, shown: str, cross: pd.DataFrame, risk: pd.DataFrame) -> list[Block]:
    scenarios = list(dict.fromkeys(cross["scenario"]))
    basis = "their weighted mean" if combine == "mean" else "those of the worst"
    blocks: list[Block] = [
        Paragraph(
            f"One design for {len(scenarios)} scenarios. The figures above are {basis}; reliability is the worst. "
            f"Hourly results are those of the worst scenario: {shown}."
        ),
        frame_table(f"{goal} over the scenarios, and the chance of breaking a limit", risk.reset_index()),
    ]
    if len(scenarios) <= MOST_CROSSED:
        rows = [
            [
                str(name),
                *(
                    number(value, 5) + (" " if ok else "*")
                    for value, ok in zip(table[goal], table["feasible"], strict=True)
                ),
            ]
            for name, table in cross.groupby("design", sort=False)
        ]
        header = ["design", *(f"in {index}" for index in range(len(scenarios)))]
        blocks.append(
            TextTable(
                f"{goal} of each design in each scenario, numbered from 0 as above; * breaks a limit", header, rows
            )
        )
    return blocks


def fact_table(facts: Mapping[str, Any]) -> TextTable:
    """What `inspect` found."""
    rows = []
    for name, value in facts.items():
        if isinstance(value, Mapping):
            rows += [[f"{key} column", text] for key, text in value.items()]
        elif name != "notes" and value is not None:
            text = ", ".join(value) if isinstance(value, list) else number(value, 6)
            rows.append([name, text if len(text) <= 90 else f"{text[:87]}..."])
    return TextTable("Read as", ["", "totals are per year"], rows, left_columns=(0, 1))
