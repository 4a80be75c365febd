"""The arguments that several commands share, and the study that they describe."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hesjax.errors import InputError
from hesjax.examples import EXAMPLES

if TYPE_CHECKING:
    from hesjax.study.study import Study

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help=f"A study file, or an example: {', '.join(EXAMPLES)}.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Override a key; repeatable. The value is TOML, or bare text."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write a run folder. It must be new or empty.")]
Resumable = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Save work as it ends. The same folder resumes it."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
AllowCode = Annotated[bool, typer.Option("--allow-code", help="Run the Python file that the study names as strategy.")]
Device = Annotated[str | None, typer.Option(metavar="cpu|gpu", help="Where to search; a GPU if there is one.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]


def load(name: str, changes: list[str] | None, allow_code: bool) -> "Study":
    parsed = dict(map(parse_change, changes or []))
    from hesjax.study.study import load_with_changes

    return load_with_changes(name, parsed, allow_code)


def parse_change(change: str) -> tuple[str, Any]:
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
