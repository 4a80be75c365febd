"""What the experiments share."""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import hesjax
from hesjax.assess.outcome import PreparedScenario

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("HESJAX_TEST_DATA", ROOT.parent / "shared")).resolve()
OUESSANT = SHARED / "ouessant" / "study.toml"
EXAMPLES = ["sand-point", "eastern-iran", "rafsanjan", "marand", "yanbu", "ardabil"]
SHARE = {"min": 0, "max": 1}
SET_POINTS = dict.fromkeys(["max_soc", "charge_below_soc", "discharge_above_soc"], SHARE)


def is_quick(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="tiny budgets, to see that the script runs")
    quick = parser.parse_args().quick
    if quick:
        print("Quick mode: the searches have not converged, and the figures mean nothing.")
    return quick


def load(name: Any, quick: bool, **optimizer: Any) -> Any:
    """An example, with this search, or with a tiny one in quick mode."""
    optimizer |= {"runs": 2, "generations": 4} if quick else {}
    sizes_alone = {"dispatch.strategy": "load_following"} if name == "sand-point" else {}  # as other tools search it
    return hesjax.load_study(name).set({"optimizer": optimizer, **sizes_alone})


@contextmanager
def first_release() -> Iterator[str]:
    """A folder with hesjax 0.1.0, from the git history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", "ace3895", "hesjax"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def without(*components: str) -> dict[str, bool]:
    return {f"{component}.enabled": False for component in components}


def cases(changes_by_name: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {"scenarios.case": [{"name": name, "set": changes} for name, changes in changes_by_name.items()]}


def random_designs(study: Any, count: int, seed: int = 0) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    return pd.DataFrame({path: random.uniform(span["min"], span["max"], count) for path, span in study.ranges.items()})


def designs_with_set_points(study: Any, count: int) -> pd.DataFrame:
    """Random designs that also vary the set points which a search adds, so that all of `auto` runs."""
    random, variables = np.random.default_rng(0), PreparedScenario.of(study).variables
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
