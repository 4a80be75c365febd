"""The commands that work on files and run no analysis: inspect, report and new."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hesjax.cli.options import AsJson, parse_change
from hesjax.cli.output import print_blocks, say_notes
from hesjax.errors import InputError, suggest
from hesjax.examples import EXAMPLES


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Weather, a series, a tariff, or a study with one.")],
    column: Annotated[
        list[str] | None, typer.Option(help="A header, or a position from 1. Repeat it to add columns.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="The values' unit; kWh and the like are per step.")] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--as",
            metavar="KIND",
            help="weather, series, tariff, or a key such as hydro.flow_m3_s. Detected if left out.",
        ),
    ] = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="How to read the file, as in time_zone=UTC.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a data file is read."""
    from hesjax.analyses.inspect import inspect_file
    from hesjax.report.file_tables import fact_table
    from hesjax.report.tariff_tables import tariff_blocks
    from hesjax.results.result import json_ready

    facts = json_ready(inspect_file(file, kind, column or [], unit, dict(map(parse_change, changes or []))))
    if as_json:
        print(json.dumps(facts, indent=2, allow_nan=False))
    elif facts["kind"] == "tariff":
        print_blocks(f"{file}: {facts['name']}", tariff_blocks(facts), facts["stand_in"])
    else:
        print_blocks(file, [fact_table(facts)], [])
    say_notes(facts["notes"])


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    figures: Annotated[bool, typer.Option("--figures", help="Also write its plots as PDF and PNG files.")] = False,
) -> None:
    """Write a run folder's report again."""
    from hesjax.results.loader import load_result
    from hesjax.results.run_folder import REPORT, check_writable, write_files

    result = load_result(folder)
    check_writable(folder)
    write_files(folder, result._report_files(figures))
    print(folder / REPORT)


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where study.toml goes.")],
    example: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(EXAMPLES)}.")] = "sand-point",
) -> None:
    """Copy an example study to edit."""
    from hesjax.results.run_folder import check_writable

    if example not in EXAMPLES:
        raise InputError(f"There is no example {example!r}. {suggest(example, EXAMPLES)}")
    study = folder / "study.toml"
    if study.exists() or folder.is_file():
        raise InputError(
            f"{folder if folder.is_file() else study} exists, and is left as it is. Choose another folder."
        )
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    study.write_bytes(EXAMPLES[example].read_bytes())
    print(f"Wrote {study}. Edit it, then run: hesjax optimize {study}")
