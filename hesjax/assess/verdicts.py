"""A comparison's findings in sentences that claim no more than the corrected tests support."""

from collections.abc import Sequence

import pandas as pd

from hesjax.assess.statistics import NEITHER, runs_needed, studies_needed
from hesjax.words import listed


def verdict_on_study(name: str, pairs: pd.DataFrame, summary: pd.DataFrame, level: float) -> str:
    entrants, runs = summary["algorithm"].tolist(), summary["runs"].min()
    if not summary["feasible_fraction"].any():
        return f"On {name}, no run of any algorithm met the limits, so there is nothing to compare."
    if (pairs["better"] == NEITHER).all() and runs < (needed := runs_needed(len(entrants), level)):
        return f"On {name}, {_out_of_reach(runs, needed, 'runs', len(entrants), level)}"
    return f"On {name}, {_finding(pairs, entrants, level)}"


def verdict_over_studies(
    verdicts: Sequence[str], pairs: pd.DataFrame, entrants: Sequence[str], friedman_p: float | None, level: float
) -> str:
    """Where the studies are too few for a test over them, each one's own verdict follows."""
    where = f"Over the {len(verdicts)} studies"
    if len(verdicts) == 1:
        return verdicts[0]
    if (pairs["better"] == NEITHER).all():
        differ = friedman_p is not None and friedman_p < level
        lead = f"the algorithms differ at the {100 * level:g}% level, but " * differ
        if len(verdicts) < (needed := studies_needed(len(entrants), level)):
            too_few = _out_of_reach(len(verdicts), needed, "studies", len(entrants), level)
            return " ".join([f"{where}, {lead}{too_few}", *verdicts])
        if differ:
            return f"{where}, {lead}no one pair can be told apart."
    return f"{where}, {_finding(pairs, entrants, level)}"


def _out_of_reach(count: int, needed: int, things: str, entrants: int, level: float) -> str:
    return (
        f"no pair can be told apart at the {100 * level:g}% level, whatever the results: {count} {things} are too few. "
        f"With {entrants} algorithms, that takes at least {needed}."
    )


def _finding(pairs: pd.DataFrame, entrants: Sequence[str], level: float) -> str:
    at_level, decided = f"at the {100 * level:g}% level", pairs[pairs["better"] != NEITHER]
    if decided.empty:
        return f"the data show no difference between {listed(entrants)} {at_level}."
    losers = decided["second"].where(decided["better"] == decided["first"], decided["first"])
    beaten_by = {name: losers[decided["better"] == name].tolist() for name in dict.fromkeys(decided["better"])}
    if not (unbeaten := [name for name in beaten_by if name not in set(losers)]):
        wins = "; ".join(f"{name} beats {listed(beaten)}" for name, beaten in beaten_by.items())
        return f"no algorithm leads, since the wins {at_level} go round in a circle: {wins}."
    beaten = max((beaten_by[name] for name in unbeaten), key=len)
    leaders = [name for name in entrants if name in unbeaten and set(beaten_by[name]) == set(beaten)]
    others = [name for name in entrants if name not in (*leaders, *beaten)]
    if len(leaders) > 1:
        level_with = listed(["each other", *others], "or")
        return f"{listed(leaders)} beat {listed(beaten)} {at_level}, and are not shown to beat {level_with}."
    rest = f", and is not shown to beat {listed(others)}" if others else ""
    return f"{leaders[0]} beats {listed(beaten)} {at_level}{rest}."
