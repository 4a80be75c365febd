"""The commands that are about one design: optimize, simulate and sensitivity."""

from typing import Annotated, Any

import typer

import hesjax
from hesjax.cli.options import AllowCode, AsJson, Changes, Device, Out, StudyName, load
from hesjax.cli.output import INFEASIBLE, run_analysis


def optimize(
    study: StudyName,
    robust: Annotated[str | None, typer.Option(metavar="mean|worst", help="One design for all scenarios.")] = None,
    types: Annotated[bool, typer.Option("--types", help="Also rank each combination of technologies.")] = False,
    changes: Changes = None,
    allow_code: AllowCode = False,
    out: Out = None,
    as_json: AsJson = False,
    device: Device = None,
) -> None:
    """Find the best design."""
    options: dict[str, Any] = {"robust": robust, "types": types, "device": device}
    result = run_analysis(lambda: hesjax.optimize(load(study, changes, allow_code), **options), out, as_json)
    raise typer.Exit(0 if result.feasible else INFEASIBLE)


def simulate(
    study: StudyName, changes: Changes = None, allow_code: AllowCode = False, out: Out = None, as_json: AsJson = False
) -> None:
    """Run one fixed design, step by step."""
    run_analysis(lambda: hesjax.simulate(load(study, changes, allow_code)), out, as_json)


def sensitivity(
    study: StudyName,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="The metric to examine. Default: the goal's.")
    ] = None,
    samples: Annotated[int | None, typer.Option(help="The most samples to evaluate.")] = None,
    changes: Changes = None,
    allow_code: AllowCode = False,
    out: Out = None,
    as_json: AsJson = False,
    device: Device = None,
) -> None:
    """Show how a design fares over the study's [uncertainty]."""
    options: dict[str, Any] = {"metric": metric, "samples": samples, "device": device}
    run_analysis(lambda: hesjax.sensitivity(load(study, changes, allow_code), **options), out, as_json)
