"""Check a design over every year of the project, where the study simulates only the first few."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hesjax.engine.prepared import PreparedScenario
from hesjax.model.design import Details
from hesjax.model.registry import metric_named
from hesjax.notes import Note, warning
from hesjax.report.labels import metric_text
from hesjax.words import number

MOVE = 0.01  # of the NPC, the cost of energy, or what the search seeks
SAVING_MOVE, LEAST_MOVE = 0.05, 0.001  # of the saving, and of the baseline's NPC
MORE_UNSERVED_SHARE = 0.001  # of a demand that has no limit
ROUNDING = 1e-6  # of a limit


class Surprise(NamedTuple):
    """A warning that the years after the simulated ones change the result, with the cure."""

    years_needed: int  # to be simulated, for the search and the figures to see it
    text: str  # of the warning


def surprise_in_later_years(
    case: PreparedScenario, design: Mapping[str, float], shown: Details, objectives: Collection[str]
) -> Surprise | None:
    simulated, project = int(shown.years), int(case.system.economics.project_years)
    if simulated >= project:
        return None
    life = case.whole_life(design)
    found = [*_broken_limits(case, shown, life), *_shortfalls(case, shown, life), *_moves(shown, life, objectives)]
    if not found:
        return None
    return _surprise(simulated, [life], "; ".join(found))


def saving_in_later_years(
    cases: Sequence[PreparedScenario],
    weights: Sequence[float],
    design: Mapping[str, float],
    supplies: Sequence[PreparedScenario],
    baseline: Mapping[str, Any],
) -> Iterator[Note]:
    """Warn if the saving changes over the whole life. It can vanish while the NPC hardly moves."""
    if all(case.system.years >= case.system.economics.project_years for case in cases):
        return
    own = [case.whole_life(design) for case in cases]
    rivals = [supply.whole_life() for supply in supplies]
    saving = float(
        np.dot(weights, [rival.metrics["npc"] - life.metrics["npc"] for rival, life in zip(rivals, own, strict=True)])
    )
    if abs(saving - baseline["saving"]) > max(SAVING_MOVE * abs(baseline["saving"]), LEAST_MOVE * abs(baseline["npc"])):
        finding = f"the saving is {number(saving)}, not {number(baseline['saving'])}"
        yield warning(_surprise(int(cases[0].system.years), own + rivals, finding).text)


def _surprise(simulated: int, lives: Sequence[Details], finding: str) -> Surprise:
    """Word the warning, and work out how many years the study should simulate.

    The whole-life run stops where the years begin to repeat, so those that it ran are enough. A study that already
    simulates several years is told to simulate all, since a search may exploit any shorter span.
    """
    project, years_run = max(int(life.years) for life in lives), max(int(life.years_run) for life in lives)
    needed = max(years_run, 2) if simulated == 1 else project
    basis = "the first year" if simulated == 1 else f"the first {simulated} years"
    return Surprise(
        needed,
        f"the figures rest on {basis}. When all {project} are run, {finding}. "
        f"Set economics.simulated_years = {needed}, or leave it out.",
    )


def _broken_limits(case: PreparedScenario, shown: Details, life: Details) -> Iterator[str]:
    known = {(each["metric"], each["kind"]) for each in case.broken_limits(shown)}
    for broken in case.broken_limits(life):
        metric, limit, value = broken["metric"], broken["limit"], broken["value"]
        if (metric, broken["kind"]) in known or abs(value - limit) <= ROUNDING * abs(limit):
            continue
        first_year = 1 + int(np.argmax(np.sign(value - limit) * (life.yearly[metric] - limit) > 0))
        when = f" in year {broken['year']}" if "year" in broken else ""
        since = f" from year {first_year}" if when and first_year != broken["year"] else ""
        figure = number(value, 4) if number(value, 4) != number(limit, 4) else number(value, 8)
        yield f"{metric} breaks its limit of {limit:g}{since}, and is {figure}{when}"


def _shortfalls(case: PreparedScenario, shown: Details, life: Details) -> Iterator[str]:
    """Name each demand that has no limit, and that later years serve less well."""
    yearly = life.yearly
    for before, worst in zip(case.shortfalls(shown.metrics), case.shortfalls(life.metrics), strict=True):
        if worst.metric not in case.goal.at_most and worst.share > max(1.1 * before.share, MORE_UNSERVED_SHARE):
            year = 1 + int(np.argmax(yearly[worst.metric]))
            yield f"{number(100 * worst.share, 3)}% {worst.words} in year {year}"


def _moves(shown: Details, life: Details, objectives: Collection[str]) -> Iterator[str]:
    before, after = shown.metrics, life.metrics
    for name in dict.fromkeys(["npc", "lcoe", *objectives]):
        rounding = MORE_UNSERVED_SHARE if metric_named(name).unit == "fraction" else 0.0
        if abs(after[name] - before[name]) > max(MOVE * abs(before[name]), rounding):
            cause = _first_other_costs(shown, life) if name == "npc" else ""
            yield f"{name} is {metric_text(name, after[name])}, not {metric_text(name, before[name])}{cause}"


def _first_other_costs(shown: Details, life: Details) -> str:
    assumed, real = (each.costs.values[1].sum(axis=0) for each in (shown, life))
    return f", with other costs from year {np.argmax(~np.isclose(assumed, real, rtol=ROUNDING))} on"
