"""The command line: arguments in, one analysis called, its result printed. Heavy imports wait until they are needed."""

import gc
import json
import os
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hesjax
from hesjax.errors import InputError, suggest
from hesjax.examples import EXAMPLES

if TYPE_CHECKING:
    from hesjax.results.base import Result
    from hesjax.study.study import Study

FAILED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    help="Size a hybrid energy system and tune how it is run. Exit status: 0 done, 2 bad input, 3 no feasible design.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help=f"A study file, or an example: {', '.join(EXAMPLES)}.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Override a key; repeatable. The value is TOML, or bare text."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write a run folder. It must be new or empty.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Device = Annotated[str | None, typer.Option(metavar="cpu|gpu", help="Where to search; a GPU if there is one.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hesjax {hesjax.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def optimize(
    study: StudyName,
    robust: Annotated[str | None, typer.Option(metavar="mean|worst", help="One design for all scenarios.")] = None,
    changes: Changes = None,
    out: Out = None,
    as_json: AsJson = False,
    device: Device = None,
) -> None:
    """Find the best design."""
    result = _run(lambda: hesjax.optimize(_load(study, changes), robust=robust, device=device), out, as_json)
    raise typer.Exit(0 if result.feasible else INFEASIBLE)


@app.command()
def simulate(study: StudyName, changes: Changes = None, out: Out = None, as_json: AsJson = False) -> None:
    """Run one fixed design, step by step."""
    _run(lambda: hesjax.simulate(_load(study, changes)), out, as_json)


@app.command()
def sweep(
    study: StudyName,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save each cell as it ends, or resume.")] = None,
    as_json: AsJson = False,
    device: Device = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the best design for each scenario."""
    result = hesjax.sweep(_load(study, changes), out=out, scheduler=scheduler, device=device)
    _print(result, as_json)
    if out:
        _say_saved(out)
    raise typer.Exit(
        BAD_INPUT if (result.cells["error"] != "").any() else 0 if result.cells["feasible"].any() else INFEASIBLE
    )


@app.command()
def compare(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", help="Study files or examples.")],
    algorithms: Annotated[str, typer.Option(metavar="A,B", help="Names, or variants such as pso:inertia=0.4.")],
    runs: Annotated[int | None, typer.Option(help="Of each; the study's optimizer.runs if stated, else 30.")] = None,
    tolerance: Annotated[float, typer.Option(help="A run succeeds within this fraction of the best.")] = 0.001,
    level: Annotated[float, typer.Option(help="Significance level.")] = 0.05,
    changes: Changes = None,
    out: Out = None,
    as_json: AsJson = False,
    device: Device = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare algorithms over many runs, with statistics."""
    options: dict[str, Any] = {"runs": runs, "tolerance": tolerance, "level": level, "scheduler": scheduler}
    result = _run(
        lambda: hesjax.compare([_load(study, changes) for study in studies], algorithms, device=device, **options),
        out,
        as_json,
    )
    raise typer.Exit(0 if result.runs["feasible"].any() else INFEASIBLE)


@app.command()
def pareto(
    study: StudyName,
    objectives: Annotated[str, typer.Option(metavar="A,B", help="Two or three metrics; max: or min: may lead one.")],
    changes: Changes = None,
    out: Out = None,
    as_json: AsJson = False,
    device: Device = None,
) -> None:
    """Find the trade-off front between metrics."""
    result = _run(lambda: hesjax.pareto(_load(study, changes), objectives, device=device), out, as_json)
    raise typer.Exit(0 if result.feasible else INFEASIBLE)


@app.command()
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A weather file, a load or another series.")],
    column: Annotated[str | None, typer.Option(help="The column's header, or its position from 1.")] = None,
    unit: Annotated[str | None, typer.Option(help="The values' unit; kWh and the like are per step.")] = None,
    kind: Annotated[str | None, typer.Option("--as", metavar="weather|series", help="Else told from the file.")] = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A key that a study could state beside file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a data file is read."""
    from hesjax.analyses.inspect import inspect_file
    from hesjax.report.summaries import fact_table
    from hesjax.results.base import json_ready

    facts = json_ready(inspect_file(file, kind, column, unit, dict(map(_parse_change, changes or []))))
    if as_json:
        print(json.dumps(facts, indent=2, allow_nan=False))
    else:
        _show(file, [fact_table(facts)], [])
    _say_notes(facts["notes"])


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]) -> None:
    """Write a run folder's report again."""
    from hesjax.results.folder import load_result, write_report

    print(write_report(load_result(folder), folder))


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where study.toml goes.")],
    example: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(EXAMPLES)}.")] = "sand-point",
) -> None:
    """Copy an example study to edit."""
    if example not in EXAMPLES:
        raise InputError(f"There is no example {example!r}. {suggest(example, EXAMPLES)}")
    study = folder / "study.toml"
    if study.exists() or folder.is_file():
        raise InputError(
            f"{folder if folder.is_file() else study} exists, and is left as it is. Choose another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    study.write_bytes(EXAMPLES[example].read_bytes())
    print(f"Wrote {study}. Edit it, then run: hesjax optimize {study}")


def _load(name: str, changes: list[str] | None) -> "Study":
    parsed = dict(map(_parse_change, changes or []))
    from hesjax.study.study import load_with_changes

    return load_with_changes(name, parsed)


def _parse_change(change: str) -> tuple[str, Any]:
    path, equals, text = (part.strip() for part in change.partition("="))
    if not equals or not path or not text:
        raise InputError(f"--set {change}: write PATH=VALUE, as in --set pv.rated_kw=50.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if text.startswith(("{", "[")):
            raise InputError(
                f"--set {path}: {text} is not TOML ({error}). Write as in {{ min = 0, max = 9 }}."
            ) from None
        value = text
    return path.replace('"', ""), value


def _run(analysis: Callable[[], Any], out: Path | None, as_json: bool) -> Any:
    """The answer is printed before it is saved, so a full disk does not lose it."""
    from hesjax.results.folder import check_vacant

    if out:
        check_vacant(out)
    result = analysis()
    try:
        _print(result, as_json)
    finally:
        if out:
            _say_saved(result.save(out))
    return result


def _print(result: "Result", as_json: bool) -> None:
    if as_json:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False), flush=True)
        for block in result._blocks():
            if getattr(block, "is_alarm", False):
                _say(block.text)
    else:
        _show(result.name, result._blocks(), result.stand_in)
    _say_notes(result.notes)


def _show(name: str, blocks: list[Any], stand_in: list[str]) -> None:
    from rich.console import Console

    from hesjax.report.terminal import show

    show(Console(width=None if sys.stdout.isatty() else 200), name, blocks, stand_in)


def _say_notes(notes: list[str]) -> None:
    for note in notes:
        _say(note if note.startswith("Warning") else f"Note: {note}")


def _say_saved(folder: Path) -> None:
    _say(f"Saved. The report is {folder / 'report.html'}")


def _say(message: str) -> None:
    print("".join(letter if letter.isprintable() else " " for letter in message), file=sys.stderr)


def main() -> None:
    gc.set_threshold(50_000)  # importing and tracing make many objects that last; sifting them less often saves seconds
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="hesjax")
    except InputError as error:
        _say(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except OSError as error:
        place = f" ({os.fsdecode(error.filename)})" if error.filename else ""
        _say(f"Error: {error.strerror or error}{place}. Mend that, and run the same command again.")
        sys.exit(FAILED)
