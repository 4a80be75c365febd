"""Data that is given from Python, or inline in a study."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.files import MAX_ROWS, fingerprint
from hesjax.inputs.tabular.cells import delimited_cells
from hesjax.inputs.tabular.layout import find_sheet, header_names
from hesjax.inputs.tabular.sheet import Sheet, is_typed


@dataclass(frozen=True, repr=False)
class InMemory:
    """A snapshot: later changes to the user's array do not reach the study."""

    text: str  # the data as CSV, which is what a run folder stores and what names the data
    frame: pd.DataFrame = field(compare=False)

    def __repr__(self) -> str:
        return f"data-{fingerprint(self.text.encode())[:12]}"

    @classmethod
    def of(cls, data: Any, place: str) -> "InMemory":
        if isinstance(data, InMemory):
            return data
        if not isinstance(data, pd.Series | pd.DataFrame):
            try:
                array: np.ndarray = np.atleast_1d(np.ma.asarray(data, float).filled(np.nan))
                data = pd.DataFrame(array).rename(columns=lambda index: f"values {index + 1}")
            except (TypeError, ValueError) as error:
                raise InputError(f"{place} must hold numbers only, in one list or in rows of equal length.") from error
        frame = data.to_frame(str(data.name or "values")) if isinstance(data, pd.Series) else data
        if isinstance(frame.index, pd.MultiIndex):
            frame = frame.reset_index(allow_duplicates=True)
        if len(frame) > MAX_ROWS:
            raise InputError(f"{place} has {len(frame):,} rows, over the limit of {MAX_ROWS:,}. Resample it.")
        frame = frame.astype({name: float for name, kind in frame.dtypes.items() if kind.kind == "b"})
        # The apostrophe keeps a header such as 2021 from being read as data, and one such as =A1 as a formula.
        frame = frame.rename(columns=lambda name: str(name) if str(name)[:1].isalpha() else f"'{name}")
        if isinstance(frame.index, pd.PeriodIndex):
            frame = frame.to_timestamp()
        keeps_index = frame.index.dtype.kind not in "iuf"
        text = frame.to_csv(index=keeps_index, index_label="time", na_rep="nan", lineterminator="\n")
        return cls(text, frame.reset_index(names="time", drop=not keeps_index, allow_duplicates=True).copy())

    def sheet(self, place: str) -> Sheet:
        """Numbers and times are taken as they are. Any other frame is read like a file, since it may hold titles."""
        frame = self.frame
        if frame.columns.nlevels == 1 and all(is_typed(column) for _, column in frame.items()):
            sheet = Sheet.of_frame(frame, place)
            if "number" in sheet.kinds:
                return replace(sheet, names=header_names(sheet.names))
        cells = delimited_cells(self.text.rstrip().split("\n"), ",", place)
        numbers_in_frame = [number - 1 for number in cells.numbers]  # the header is no row of the user's
        return find_sheet(cells._replace(numbers=numbers_in_frame), place, ".")
