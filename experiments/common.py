"""What the experiments share."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hesjax

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("HESJAX_TEST_DATA", ROOT.parent / "shared")).resolve()
OUESSANT = SHARED / "ouessant" / "study.toml"
EXAMPLES = ["sand-point", "eastern-iran", "rafsanjan", "marand", "yanbu", "ardabil"]
AS_OTHER_TOOLS = {"dispatch.strategy": "load_following", "economics.simulated_years": 1}
SHARE = {"min": 0, "max": 1}
SET_POINTS = dict.fromkeys(["max_soc", "charge_below_soc", "discharge_above_soc"], SHARE)


def is_quick(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="make the same checks on few cases and small budgets")
    quick = parser.parse_args().quick
    if quick:
        print("Quick mode: this runs few cases on small budgets, so its figures are rough.")
    return quick


def check(claim: str, holds: bool) -> None:
    """Print a finding that any budget must reproduce, or end the script with an error."""
    if not holds:
        sys.exit(f"\nFAILED: {claim}")
    print(f"\nChecked: {claim}", flush=True)


def load(name: Any, quick: bool = False, quick_generations: int = 60, **optimizer: Any) -> Any:
    """A study as other tools would run it, with this search, or with a small one in quick mode."""
    optimizer |= {"runs": 2, "generations": quick_generations} if quick else {}
    return hesjax.load_study(name).set({"optimizer": optimizer} | (AS_OTHER_TOOLS if name == "sand-point" else {}))


def without(*components: str) -> dict[str, bool]:
    return {f"{component}.enabled": False for component in components}


def cases(changes_by_name: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {"scenarios.case": [{"name": name, "set": changes} for name, changes in changes_by_name.items()]}


def random_designs(study: Any, count: int, with_set_points: bool = False) -> pd.DataFrame:
    """Draw designs within the study's ranges, and if asked also within those of the set points that a search adds."""
    random, variables = np.random.default_rng(0), study.prepared().variables if with_set_points else study.variables
    return pd.DataFrame({path: random.uniform(each.lower, each.highest, count) for path, each in variables.items()})


def show(title: str, table: pd.DataFrame) -> None:
    """Print a Markdown table."""

    def text(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"

    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n## {title}\n\n" + "\n".join(f"| {' | '.join(map(text, row))} |" for row in rows), flush=True)


def show_comparison(title: str, comparison: Any) -> None:
    columns = ["algorithm", "runs", "evaluations", "feasible_fraction", "best", "median", "iqr", "success_rate"]
    show(title, comparison.summary[columns])
    show("Pairs", comparison.pairs.drop(columns="study"))
    print(f"\n{comparison.verdict}")


def show_stand_in(result: Any) -> None:
    print("\nStand-in data:", *result.stand_in)
