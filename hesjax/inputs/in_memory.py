"""Data given from Python or inline. It is turned into CSV text, so that it passes the same checks as a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.inputs.files import MAX_ROWS, fingerprint


@dataclass(frozen=True, repr=False)
class InMemory:
    """A snapshot: later changes to the user's array do not reach the study."""

    text: str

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
        frame = frame.rename(columns=lambda name: str(name) if str(name)[:1].isalpha() else f"'{name}")
        if isinstance(frame.index, pd.PeriodIndex):
            frame = frame.to_timestamp()
        keeps_index = frame.index.dtype.kind not in "iuf"
        return cls(frame.to_csv(index=keeps_index, index_label="time", na_rep="nan", lineterminator="\n"))
