"""Print results to standard output and messages to standard error, and name the exit statuses."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hesjax.notes import is_warning

if TYPE_CHECKING:
    from hesjax.results.result import Result

FAILED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130


def run_analysis(analysis: Callable[[], Any], out: Path | None, as_json: bool) -> Any:
    """Run, print and save. Printing comes first, so that a full disk does not lose the answer."""
    from hesjax.results.run_folder import check_vacant

    if out:
        check_vacant(out)
    with saying_what_was_kept(lambda best_so_far: _print_and_save(best_so_far, out, as_json)):
        result = analysis()
    _print_and_save(result, out, as_json)
    return result


def run_resumable(analysis: Callable[[], Any], out: Path | None, as_json: bool) -> Any:
    """Run and print an analysis that saves its own work."""
    with saying_what_was_kept():
        result = analysis()
    print_result(result, as_json)
    if out:
        say_saved(out)
    return result


@contextmanager
def saying_what_was_kept(give: Callable[["Result"], None] | None = None) -> Iterator[None]:
    """After Ctrl-C, hand any best result so far to `give`, or else say what was kept. Then exit."""
    try:
        yield
    except KeyboardInterrupt as stop:
        if give and (best_so_far := getattr(stop, "result", None)):
            give(best_so_far)
        else:
            say(str(stop) or "Stopped. Nothing was kept.")
        sys.exit(INTERRUPTED)


def _print_and_save(result: "Result", out: Path | None, as_json: bool) -> None:
    try:
        print_result(result, as_json)
    finally:
        if out:
            say_saved(result.save(out))


def print_result(result: "Result", as_json: bool) -> None:
    from hesjax.report.blocks import Paragraph

    if as_json:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False), flush=True)
        for block in result._blocks():
            if isinstance(block, Paragraph) and block.is_alarm:
                say(block.text)
        say_notes(result.notes)
    else:
        labels = result._labels()
        print_blocks(result.name, result._blocks(), labels["stand_in"])
        say_notes(labels["notes"])


def print_blocks(name: str, blocks: list[Any], stand_in: list[str]) -> None:
    from rich.console import Console

    from hesjax.report.terminal import show

    show(Console(width=None if sys.stdout.isatty() else 200), name, blocks, stand_in)


def say_notes(notes: list[str]) -> None:
    for note in notes:
        say(note if is_warning(note) else f"Note: {note}")


def say_saved(folder: Path) -> None:
    say(f"Saved. The report is {folder / 'report.html'}")


def say(message: str) -> None:
    print("".join(letter if letter.isprintable() else " " for letter in message), file=sys.stderr)
