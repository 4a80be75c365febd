"""What every result has."""

import inspect
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from hesjax.model.registry import is_metric
from hesjax.report.page import fragment, page
from hesjax.report.terminal import as_text
from hesjax.results.plots.base import Plots
from hesjax.results.writer import ANSWER, field_files, write_new_folder, write_report


@dataclass(kw_only=True, repr=False, eq=False)
class Result:
    """What every result has. It is plain data, so a saved result opens without its study's files or functions.

    Attributes:
        name: The study's name.
        notes: The warnings, which start with "Warning", then every assumption made about the inputs.
        stand_in: The made-up or fitted data that the figures rest on.
        input_hashes: The SHA-256 of each input, by file or path.
        versions: The versions of hesjax, Python and the main libraries.
        study_files: The text of the study with its defaults written out, and of data from Python, by file name.
    """

    kind: ClassVar[str]
    _subtitle: ClassVar[str]
    name: str
    notes: list[str]
    stand_in: list[str]
    input_hashes: dict[str, str]
    versions: dict[str, str]
    study_files: dict[str, str]

    def __init_subclass__(cls) -> None:
        """Append the inherited attributes to the docstring, so that `help` lists them all."""
        inherited = inspect.cleandoc(cls.__mro__[1].__doc__ or "").partition("Attributes:")[2]
        cls.__doc__ = inspect.cleandoc(cls.__doc__ or "") + inherited

    @property
    def plot(self) -> Plots:
        """The result's plots, as methods. `repr(result.plot)` lists them."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data.

        Returns:
            What `--json` prints. A figure that is not finite becomes None.
        """
        common = {"analysis": self.kind, "name": self.name}
        return json_ready(common | self._answer() | {"stand_in": self.stand_in, "notes": self.notes})

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a run folder, with the tables, the study and the HTML report. `load_result` opens it again.

        Args:
            folder: A new or empty folder.

        Returns:
            The folder's path.

        Raises:
            InputError: The folder is not empty, or cannot be written.
        """
        folder = Path(folder)
        write_new_folder(folder, self._files())
        write_report(folder, self._page())  # last, so that a failed plot loses no data
        return folder

    def _answer(self) -> dict[str, Any]:
        """The part of `to_dict` that is particular to this analysis."""
        raise NotImplementedError

    def _blocks(self) -> list[Any]:
        """The summary that people read, as paragraphs and tables."""
        raise NotImplementedError

    def _headline(self) -> dict[str, str]:
        """The figures at the top of the report, by label."""
        return {}

    def _extra_files(self) -> dict[str, str]:
        return {}

    def _files(self) -> dict[str, str]:
        """The text of the run folder's files, but for the report, in the order in which to write them."""
        answer = json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
        stored = field_files(self.kind, {field.name: getattr(self, field.name) for field in fields(self)})
        return {ANSWER: answer, **self.study_files, **self._extra_files(), **stored}

    def _page(self) -> str:
        facts = {field.name: getattr(self, field.name) for field in fields(Result)}
        return page(self._blocks(), self.plot._galleries(), subtitle=self._subtitle, headline=self._headline(), **facts)

    def _repr_html_(self) -> str:
        return fragment(self._blocks(), name=self.name, stand_in=self.stand_in, notes=self.notes)

    def __repr__(self) -> str:
        return as_text(self.name, self._blocks(), self.stand_in, self.notes)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if not name.startswith("_") and name != "kind"]


def json_ready(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {str(name): json_ready(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(part) for part in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def design_and_metrics(row: Mapping[Any, Any], paths: list[str]) -> dict[str, Any]:
    """One row of a flat table, in the nested form of the JSON output."""
    return {
        "design": {path: row[path] for path in paths if not pd.isna(row[path])},
        "metrics": {name: value for name, value in row.items() if is_metric(name)},
    }
