"""The readers as xarray engines: ``xr.open_dataset(path, engine="ionex")`` and ``engine="itu"``.

xarray passes on its decoding keywords, and wants each of them named. These files have nothing to decode but times.
"""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from xinterp.io.ionex.reader import NAMES, open_ionex
from xinterp.io.itu.reader import AxisArgument, open_itu_map


class IonexBackend(BackendEntrypoint):
    description = "Global ionosphere maps in IONEX 1.0 and 1.1"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: Any = None,
        decode_times: Any = True,
        decode_timedelta: Any = None,
        use_cftime: Any = None,
        concat_characters: Any = None,
        decode_coords: Any = None,
    ) -> xr.Dataset:
        dataset = open_ionex(filename_or_obj)
        if decode_times is not True or use_cftime:
            stored = dataset.assign_coords(time=xr.coders.CFDatetimeCoder().encode(dataset["time"].variable))
            dataset = xr.decode_cf(stored, decode_times=decode_times, use_cftime=use_cftime, decode_timedelta=False)
        return dataset.drop_vars(drop_variables or [], errors="ignore")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and bool(NAMES.search(str(filename_or_obj)))


class ItuBackend(BackendEntrypoint):
    description = "Digital maps of the ITU-R P-series Recommendations"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        lat: AxisArgument = None,
        lon: AxisArgument = None,
        mask_and_scale: Any = None,
        decode_times: Any = True,
        decode_timedelta: Any = None,
        use_cftime: Any = None,
        concat_characters: Any = None,
        decode_coords: Any = None,
    ) -> xr.Dataset:
        dataset = open_itu_map(filename_or_obj, lat=lat, lon=lon).to_dataset()
        return dataset.drop_vars(drop_variables or [], errors="ignore")
