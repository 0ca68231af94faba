"""Write CSV in which numbers keep every digit and text stays text."""

import csv
from collections.abc import Mapping
from typing import IO

import numpy as np

from xinterp.arrays import Array
from xinterp.io.tables.numbers import PLAIN_NUMBER


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name such as =1+1 as a formula."""
    is_formula = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula and not PLAIN_NUMBER.fullmatch(cell) else cell


def cells_of(values: Array) -> list[str]:
    """Each value as the shortest text that reads back exactly. NaN is written as such, and a masked one is empty."""
    if isinstance(values, np.ma.MaskedArray):
        return list(np.where(np.ma.getmaskarray(values), "", cells_of(values.data)).tolist())
    if values.dtype.kind == "M":
        whole_seconds = np.all((values == values.astype("M8[s]")) | np.isnat(values))
        return list(np.datetime_as_string(values, "s" if whole_seconds else None).tolist())
    if values.dtype.kind == "f":
        return [("NaN" if text == "nan" else text) for text in values.astype(str).tolist()]
    if values.dtype.kind in "biuc":
        return list(values.astype(str).tolist())
    return [as_text(each.decode("utf-8", "replace") if isinstance(each, bytes) else str(each)) for each in values]


def write_csv(stream: IO[str], table: Mapping[str, Array]) -> None:
    columns = list(table.values())
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(as_text(name) for name in table)
    for start in range(0, len(columns[0]), 100_000):
        writer.writerows(zip(*(cells_of(column[start : start + 100_000]) for column in columns), strict=True))
