"""What a design costs and earns, as tables and as the figures at the top of its page."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hesjax.model.registry import kind_at, metric_named
from hesjax.report.blocks import Block, Paragraph, TextTable
from hesjax.report.labels import metric_text, unit_name
from hesjax.words import MONEY, number, percent, rounded, with_unit

COST_LABELS = {"om": "O&M", "lost_load": "lost load", "shortage": "capacity shortage"}
COSTS = ["npc", "annual_cost", "lcoe", "capital_cost"]
Figures = Mapping[str, Any]


def metrics_table(title: str, names: list[str], metrics: Figures, currency: str) -> TextTable:
    rows = [[metric_named(name).label, metric_text(name, metrics[name], currency), name] for name in names]
    return TextTable(title, ["", "value", "metric"], rows, left_columns=(0, 2), names_column=2)


def money_blocks(
    metrics: Figures, costs: pd.DataFrame, baseline: Figures | None, project: Figures | None, currency: str
) -> list[Block]:
    blocks: list[Block] = [metrics_table("Cost", COSTS, metrics, currency), _cost_table(costs, currency)]
    blocks.append(Paragraph(_baseline_sentence(baseline, currency)))
    if project:
        blocks.append(_project_table(project, costs, currency))
    if baseline and "irr" in baseline:  # the first release had no returns
        blocks.append(_baseline_table(baseline, currency))
    return blocks


def _project_table(project: Figures, costs: pd.DataFrame, currency: str) -> TextTable:
    break_even, per_kwh = project["break_even_tariff_per_kwh"], f"{MONEY} per kWh"
    rows = [
        ["Customers' tariff", with_unit(project["tariff_per_kwh"], per_kwh, currency)],
        ["Break-even tariff", "none" if break_even is None else with_unit(break_even, per_kwh, currency)],
        ["Project NPV", with_unit(project["npv"], MONEY, currency)],
        ["Project IRR", _rate(project["irr"])],
        *_payback_rows(project),
    ]
    footnote = "All of the capital, against what customers pay for every kWh served; real, before tax and financing."
    if costs.reindex(columns=["lost_load", "shortage"], fill_value=0).any(axis=None):
        footnote += " The prices of unserved load count as paid."
    return TextTable("The project's own return", ["", "value"], rows, footnote=footnote + _on_no_rate(project))


def _baseline_table(baseline: Figures, currency: str) -> TextTable:
    rows = [
        ["Saving in net present cost", with_unit(baseline["saving"], MONEY, currency)],
        ["IRR of the extra capital", _rate(baseline["irr"])],
        ["ROI of the extra capital, a year", _rate(baseline["roi"])],
        *_payback_rows(baseline),
    ]
    footnote = "Only the capital beyond the baseline's, against the costs that it saves. Customers play no part."
    title = f"Return against the {baseline_kind(baseline)} baseline"
    return TextTable(title, ["", "value"], rows, footnote=footnote + _on_no_rate(baseline))


def _rate(fraction: float | None) -> str:
    return "none" if fraction is None else percent(fraction)


def _on_no_rate(figures: Figures) -> str:
    if figures["irr"] is not None:
        return ""
    if figures["roi"] is None:
        return " There is no such capital, and so no rate of return."
    return " No IRR is given: " + ("several rates fit." if figures["roi"] > 0 else "the capital never comes back.")


def _payback_rows(figures: Figures) -> list[list[str]]:
    return [
        ["Payback, not discounted", _years(figures["payback_years"])],
        ["Payback, discounted", _years(figures["discounted_payback_years"])],
    ]


def _years(years: float | None) -> str:
    return "none" if years is None else f"{years:.1f} years" if years else "at once"


def baseline_kind(baseline: Figures) -> str:
    return baseline.get("kind", "generator")  # the first release had no other


def _serves_less(baseline: Figures) -> bool:
    return not baseline.get("serves_as_much", True)


def _baseline_sentence(baseline: Figures | None, currency: str) -> str:
    if baseline is None:
        return "There is no supply by the grid or by generators to compare with."
    generators, saving = f"{number(baseline['generator_kw'], 3)} kW of generators", baseline["saving"]
    if baseline_kind(baseline) == "generator":
        supply = f"{generators} alone"
    else:
        supply = (
            f"the grid, with {generators} for what it cannot supply" if baseline["generator_kw"] else "the grid alone"
        )
    service = "serves as much"
    if _serves_less(baseline):
        service = f"leaves {percent(baseline['unmet_fraction'])} of the load unmet"
    outcome = "costs the same"
    if amount := round(abs(saving), 2):
        text = with_unit(amount, MONEY, currency)
        outcome = f"saves {text}" if saving > 0 else f"costs {text} more"
        outcome += f"; payback, not discounted: {_years(baseline['payback_years'])}"
    npc = with_unit(baseline["npc"], MONEY, currency)
    return f"The baseline is {supply}. It {service}, at a net present cost of {npc}. This design {outcome}."


def headline(metrics: Figures, baseline: Figures | None, project: Figures | None, currency: str) -> dict[str, str]:
    def money(value: float) -> str:
        return with_unit(rounded(value, 3), MONEY, currency)

    cards = {
        "Net present cost": money(metrics["npc"]),
        "Capital": money(metrics["capital_cost"]),
        "Cost per kWh": money(metrics["lcoe"]),
        "Load unmet": percent(metrics["unmet_fraction"]),
        "Renewable": percent(metrics["renewable_fraction"]),
    }
    if project:
        cards |= {"Project NPV": money(project["npv"]), "Project IRR": _rate(project["irr"])}
        cards["Project payback"] = _years(project["payback_years"])
    if baseline and baseline["npc"] > 0:
        rival = f"{'less reliable ' * _serves_less(baseline)}{baseline_kind(baseline)}"
        cards[f"Saving vs {rival}"] = f"{baseline['saving'] / baseline['npc']:.1%}"
        cards[f"Payback vs {baseline_kind(baseline)}"] = _years(baseline["payback_years"])
    return cards


def unit_label(path: str) -> str:
    return unit_name(path, kind.about.label) if (kind := kind_at(path)) else path


def _cost_table(costs: pd.DataFrame, currency: str) -> TextTable:
    shown = costs.loc[costs.any(axis=1), costs.any()].assign(total=costs.sum(axis=1))
    rows = [*shown.iterrows(), ("total", shown.sum())]
    digits = 0 if costs.abs().to_numpy().max() >= 1000 else 2
    return TextTable(
        "Present cost by component" + f", in {currency}" * bool(currency),
        ["", *(COST_LABELS.get(kind, kind) for kind in shown.columns)],
        [[unit_label(str(name)), *(f"{cost:,.{digits}f}" if cost else "" for cost in row)] for name, row in rows],
    )
