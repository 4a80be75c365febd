"""What every result has."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from hesjax.model.metrics import METRICS
from hesjax.report.page import fragment, page
from hesjax.report.terminal import as_text


@dataclass(kw_only=True, repr=False, eq=False)
class Result:
    """Plain data, so that a saved result opens without its study's files or functions."""

    kind: ClassVar[str]
    _subtitle: ClassVar[str]
    _plots: ClassVar[str]  # a class of `results.plots`, which is slow to import
    name: str
    notes: list[str]
    """Warnings, and every assumption made about the inputs."""
    stand_in: list[str]
    """The made-up or fitted data that the figures rest on."""
    input_hashes: dict[str, str]
    versions: dict[str, str]
    study_files: dict[str, str]
    """The text of the resolved study, and of data that came from Python, by file name."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A figure that is not finite becomes None."""
        common = {"analysis": self.kind, "name": self.name}
        return json_ready(common | self._answer() | {"stand_in": self.stand_in, "notes": self.notes})

    def _answer(self) -> dict[str, Any]:
        raise NotImplementedError

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a run folder. One that already holds something is refused."""
        from hesjax.results.folder import save_result

        return save_result(self, Path(folder))

    def _extra_files(self) -> dict[str, str]:
        return {}

    def _blocks(self) -> list[Any]:
        """The answer for people, as paragraphs and tables."""
        raise NotImplementedError

    def _headline(self) -> dict[str, str]:
        return {}

    @property
    def plot(self) -> Any:
        """This result's plots, as methods that draw on matplotlib axes."""
        return getattr(import_module("hesjax.results.plots"), self._plots)(self)

    def _page(self) -> str:
        facts = {name: getattr(self, name) for name in (field.name for field in fields(Result))}
        return page(self._blocks(), self.plot._galleries(), subtitle=self._subtitle, headline=self._headline(), **facts)

    def _repr_html_(self) -> str:
        return fragment(self._blocks(), name=self.name, stand_in=self.stand_in, notes=self.notes)

    def __repr__(self) -> str:
        return as_text(self.name, self._blocks(), self.stand_in, self.notes)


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
        "metrics": {name: row[name] for name in METRICS if name in row},
    }
