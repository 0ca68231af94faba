"""The readers as xarray engines: ``xr.open_dataset(path, engine="ionex")`` and ``engine="itu"``."""

import os
import re
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from xinterp.io.ionex.reader import open_ionex
from xinterp.io.itu.reader import AxisArgument, open_itu_map


class IonexBackend(BackendEntrypoint):
    description = "Global ionosphere maps in IONEX 1.0 and 1.1"

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None) -> xr.Dataset:
        return open_ionex(filename_or_obj).drop_vars(drop_variables or [], errors="ignore")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and bool(re.search(r"\.(\d\di|inx|ionex)(\.gz|\.z)?$", str(filename_or_obj), re.IGNORECASE))


class ItuBackend(BackendEntrypoint):
    description = "Digital maps of the ITU-R P-series Recommendations"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        lat: AxisArgument = None,
        lon: AxisArgument = None,
    ) -> xr.Dataset:
        return (
            open_itu_map(filename_or_obj, lat=lat, lon=lon)
            .to_dataset()
            .drop_vars(drop_variables or [], errors="ignore")
        )
