"""The commands that give many designs: sweep, compare and pareto."""

from typing import Annotated, Any

import typer

import hesjax
from hesjax.cli.options import AllowCode, AsJson, Changes, Device, Out, Resumable, Scheduler, StudyName, load
from hesjax.cli.output import BAD_INPUT, INFEASIBLE, run_analysis, run_resumable


def sweep(
    study: StudyName,
    changes: Changes = None,
    allow_code: AllowCode = False,
    out: Resumable = None,
    as_json: AsJson = False,
    device: Device = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the best design for each scenario."""
    options: dict[str, Any] = {"out": out, "scheduler": scheduler, "device": device}
    result = run_resumable(lambda: hesjax.sweep(load(study, changes, allow_code), **options), out, as_json)
    if (result.cells["error"] != "").any():
        raise typer.Exit(BAD_INPUT)
    raise typer.Exit(0 if result.cells["feasible"].any() else INFEASIBLE)


def compare(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", help="Study files or examples.")],
    algorithms: Annotated[
        str, typer.Option(metavar="A,B", help="Names, variants such as pso:inertia=0.4, or FILE.py:NAME.")
    ],
    runs: Annotated[int | None, typer.Option(help="Runs per algorithm. Default: optimizer.runs, or 30.")] = None,
    tolerance: Annotated[
        float, typer.Option(help="Within this fraction of the best, a run succeeds and two results tie.")
    ] = 0.001,
    level: Annotated[float, typer.Option(help="Significance level.")] = 0.05,
    changes: Changes = None,
    allow_code: AllowCode = False,
    out: Resumable = None,
    as_json: AsJson = False,
    device: Device = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare algorithms over many runs, with statistics."""
    options: dict[str, Any] = {"runs": runs, "tolerance": tolerance, "level": level, "scheduler": scheduler}
    result = run_resumable(
        lambda: hesjax.compare(
            [load(study, changes, allow_code) for study in studies], algorithms, out=out, device=device, **options
        ),
        out,
        as_json,
    )
    raise typer.Exit(0 if result.runs["feasible"].any() else INFEASIBLE)


def pareto(
    study: StudyName,
    objectives: Annotated[str, typer.Option(metavar="A,B", help="Two or three metrics, as in npc,max:pv_kwh.")],
    changes: Changes = None,
    allow_code: AllowCode = False,
    out: Out = None,
    as_json: AsJson = False,
    device: Device = None,
) -> None:
    """Find the trade-off front between metrics."""
    result = run_analysis(
        lambda: hesjax.pareto(load(study, changes, allow_code), objectives, device=device), out, as_json
    )
    raise typer.Exit(0 if result.feasible else INFEASIBLE)
