"""The commands that give one design: optimize and simulate."""

from typing import Annotated

import typer

import hesjax
from hesjax.cli.options import AsJson, Changes, Device, Out, StudyName, load
from hesjax.cli.output import INFEASIBLE, run_analysis


def optimize(
    study: StudyName,
    robust: Annotated[str | None, typer.Option(metavar="mean|worst", help="One design for all scenarios.")] = None,
    changes: Changes = None,
    out: Out = None,
    as_json: AsJson = False,
    device: Device = None,
) -> None:
    """Find the best design."""
    result = run_analysis(lambda: hesjax.optimize(load(study, changes), robust=robust, device=device), out, as_json)
    raise typer.Exit(0 if result.feasible else INFEASIBLE)


def simulate(study: StudyName, changes: Changes = None, out: Out = None, as_json: AsJson = False) -> None:
    """Run one fixed design, step by step."""
    run_analysis(lambda: hesjax.simulate(load(study, changes)), out, as_json)
