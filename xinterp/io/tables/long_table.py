"""Turn a table with a row for each station and time into time by station."""

from collections.abc import Container, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xinterp.errors import warn
from xinterp.io.tables.headings import describes_station, names_station
from xinterp.machine.memory import require_room

_ONE_ROUND = pd.Timedelta(hours=2)


def is_long(table: xr.Dataset, time: Hashable, keys: list[Hashable]) -> bool:
    """Whether stations recur over time. In one round of reports, each merely has a minute of its own."""
    reports = (
        pd.DataFrame({name: table[name].to_numpy() for name in [*keys, time]}).dropna(subset=[time]).drop_duplicates()
    )
    stations, times = len(reports[keys].drop_duplicates()), reports[time].nunique()
    if len(reports) >= 1.25 * stations > 0:
        return True
    apart = reports[time].dtype.kind == "M" and reports[time].max() - reports[time].min() > _ONE_ROUND
    return bool(apart and 2 * len(reports) >= stations * times)


def station_keys(table: xr.Dataset, positions: tuple[Hashable, Hashable]) -> list[Hashable]:
    """The columns that tell stations apart. An identifier that differs on every row numbers the rows instead."""
    names = [name for name, each in table.variables.items() if names_station(str(name)) and each.dims == ("station",)]
    return [*positions, *(name for name in names if pd.Series(table[name].to_numpy()).duplicated().any())]


def warn_if_mixed(table: xr.Dataset, positions: tuple[Hashable, Hashable], origin: str) -> None:
    """Where most positions have several values at once, some column that should separate them was missed."""
    place = np.unique(table[positions[0]].to_numpy() + 1j * table[positions[1]].to_numpy(), return_inverse=True)[1]
    if place.max() + 1 == place.size:
        return
    for name, variable in table.data_vars.variables.items():
        if variable.dtype.kind == "f" and "station" in variable.dims:
            values = pd.DataFrame(variable.transpose("station", ...).to_numpy().reshape(place.size, -1)).groupby(place)
            mixed = int((values.max() > values.min()).any(axis=1).sum())
            if 2 * mixed > place.max() + 1:
                warn(
                    f"{mixed} of the {place.max() + 1} positions in {origin} have several values of {name!r}, which "
                    "interpolation will mix. If a column gives their time, name it with time=; or select rows first."
                )
                return


def by_time_and_station(
    table: xr.Dataset, time: Hashable, keys: list[Hashable], fixed: Container[Hashable] = ()
) -> xr.Dataset:
    """`fixed` are the variables that are known to describe a station."""
    undated = table[time].isnull().to_numpy()
    if undated.any():
        warn(f"Dropped {undated.sum()} row(s) without a {time!r}.")
        table = table.isel(station=~undated)
    frame = pd.DataFrame({at: table[name].to_numpy() for at, name in enumerate([*keys, time])})
    # A second report of one station at one time becomes a second station in the same place, so none is lost.
    frame[len(keys)] = frame.groupby(list(frame.columns), sort=False, dropna=False).cumcount()
    station = frame.groupby(list(frame.columns), sort=False, dropna=False).ngroup().to_numpy()
    times, moment = np.unique(table[time].to_numpy(), return_inverse=True)
    firsts = np.unique(station, return_index=True)[1]
    columns = sum(each.size // max(station.size, 1) for each in table.data_vars.values())
    require_room((columns, times.size, firsts.size), 8, "The table, as time by station,")
    variables: dict[Hashable, xr.Variable] = {}
    for name, variable in table.variables.items():
        if name == time:
            continue
        if "station" not in variable.dims:
            variables[name] = variable
            continue
        variable = variable.transpose(..., "station")
        values, others = variable.to_numpy(), variable.dims[:-1]
        is_label = name in keys or values.dtype.kind != "f" or describes_station(str(name))
        if (is_label or name in fixed) and pd.Series(values.ravel()).equals(
            pd.Series(values[..., firsts[station]].ravel())
        ):
            variables[name] = xr.Variable(variable.dims, values[..., firsts], variable.attrs)
            continue
        blank = {"O": "", "S": b"", "U": "", "M": np.datetime64("NaT", "s")}.get(values.dtype.kind, np.nan)
        dtype = float if values.dtype.kind in "iub" else values.dtype
        spread = np.full((times.size, *values.shape[:-1], firsts.size), blank, dtype)
        spread[moment, ..., station] = np.moveaxis(values, -1, 0)
        variables[name] = xr.Variable(("time", *others, "station"), spread, variable.attrs)
    attrs = {key: value for key, value in table.attrs.items() if str(key).lower() != "featuretype"}
    return xr.Dataset(variables, {"time": ("time", times, table[time].attrs)}, attrs).set_coords(
        [name for name in table.coords if name in variables]
    )
