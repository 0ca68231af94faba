"""Open an ESRI ASCII grid. GDAL would read a word among its values as zero."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xinterp.arrays import Array
from xinterp.cf.attributes import RASTER_NODATA, RASTER_TYPE
from xinterp.errors import XinterpError, warn
from xinterp.io.archive import Entry, locate
from xinterp.io.extras import require_extra
from xinterp.io.rasters.placing import placed
from xinterp.io.rasters.reader import UNNAMED
from xinterp.io.text import decode

_KEYS = r"ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|d[xy]|nodata(?:_value)?"
_HEADER = re.compile(rf"\s*({_KEYS})\s+(\S+)\s*", re.IGNORECASE)


def is_esri_grid(path: Path) -> bool:
    start = locate(path).head(1000).replace(b"\0", b"").lower()
    return bool(re.match(rf"\W*({_KEYS})\W".encode(), start)) and b"ncols" in start and b"xllc" in start


def open_esri_grid(path: Path) -> xr.Dataset:
    entry = locate(path)
    require_extra("geotiff", f"{entry} is an ESRI ASCII grid")
    from rasterio.transform import Affine

    lines = decode(entry.read(), entry, has_words=False).split("\n")
    header, first = _header(entry, lines)
    rows, columns = int(header["nrows"]), int(header["ncols"])
    dx, dy = header["dx"], header["dy"]
    west = header["xllcorner"] if "xllcorner" in header else header["xllcenter"] - dx / 2
    south = header["yllcorner"] if "yllcorner" in header else header["yllcenter"] - dy / 2
    variable = _variable(_values(entry, lines, first, rows * columns).reshape(rows, columns), header.get("nodata"))
    crs = _crs_beside(entry) or _degrees_if_likely(entry, (west, south, west + columns * dx, south + rows * dy), dx)
    return placed({UNNAMED: variable}, Affine(dx, 0, west, 0, -dy, south + rows * dy), crs)


def _error(entry: Entry, line: int, fault: str) -> XinterpError:
    return XinterpError(f"{entry} cannot be read as an ESRI ASCII grid at line {line}: {fault}. Export it again.")


def _plain(text: str) -> str:
    """ArcGIS writes the decimal mark of its locale."""
    return text.replace(",", ".").replace("\u2212", "-")


def _header(entry: Entry, lines: list[str]) -> tuple[dict[str, float], int]:
    """With the number of its lines."""
    header, count = {}, 0
    for line in lines:
        if match := _HEADER.fullmatch(line):
            try:
                header[match[1].lower().replace("centre", "center").removesuffix("_value")] = float(_plain(match[2]))
            except ValueError:
                raise _error(entry, count + 1, f"{match[1]} is {match[2][:20]!r}, and not a number") from None
        elif line.strip():
            break
        count += 1
    if "cellsize" in header:
        header = {"dx": header["cellsize"], "dy": header["cellsize"]} | header
    for key, name in (("ncols", "ncols"), ("nrows", "nrows"), ("dx", "cellsize"), ("dy", "cellsize")):
        if not 0 < header.get(key, 0) < math.inf or (key == name and header[key] % 1):
            raise _error(entry, count, f"the header has no valid {name}")
    for axis in "xy":
        if not math.isfinite(header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", math.nan))):
            raise _error(entry, count, f"the header has no valid {axis}llcorner")
    return header, count


def _values(entry: Entry, lines: list[str], first: int, count: int) -> Array:
    """Rows may be wrapped anywhere."""
    parts, are_whole = [np.empty(0)], True
    for number, line in enumerate(map(_plain, lines[first:]), first + 1):
        try:
            parts.append(np.array(line.split(), np.float64))
        except ValueError as error:
            raise _error(entry, number, f"{error!s:.80}") from None
        are_whole = are_whole and not re.search(r"[.A-Za-z]", line)
    if (found := sum(map(len, parts))) != count:
        ending = "; the file is truncated" if found < count else ""
        raise _error(entry, len(lines), f"it has {found:,} values, and its header declares {count:,}{ending}")
    values = np.concatenate(parts)
    return values.astype(np.int32) if are_whole and max(-values.min(), values.max()) < 2**31 else values


def _variable(values: Array, nodata: float | None) -> xr.Variable:
    encoding: dict[str, Any] = {"dtype": values.dtype, RASTER_TYPE: values.dtype.name}
    if nodata is not None and (values.dtype.kind == "f" or (nodata % 1 == 0 and abs(nodata) < 2**31)):
        encoding |= {"_FillValue": values.dtype.type(nodata), RASTER_NODATA: nodata}
        # The header may give the limit of float32 to other digits than the values do.
        values = np.where(np.isclose(values, nodata, 1e-5 * (abs(nodata) > 1e30), 0), np.nan, values)
    return xr.Variable(("y", "x"), values, encoding=encoding)


def _crs_beside(entry: Entry) -> Any:
    import pyproj
    import rasterio

    wanted = f"/{entry.stem}.prj".lower(), f"/{entry.path.stem}.prj".lower()
    if (beside := next((each for each in entry.siblings() if f"/{each}".lower().endswith(wanted)), None)) is None:
        return None
    text = decode(beside.read(), beside, has_words=False).strip()
    try:
        return rasterio.CRS.from_wkt(pyproj.CRS(text).to_wkt())
    except pyproj.exceptions.CRSError:
        pass
    # Only GDAL knows ArcInfo's older form, and only beside a grid.
    stub = b"ncols 1\nnrows 1\nxllcorner 5\nyllcorner 5\ncellsize 1\n0\n"
    with rasterio.MemoryFile(stub, filename="a.asc") as grid:
        folder = Path(grid.name).parent.name
        with rasterio.MemoryFile(f"{text}\n".encode(), dirname=folder, filename="a.prj"), grid.open() as raster:
            crs = raster.crs
    if not crs or not (crs.is_geographic or crs.is_projected) or re.search(r"(?im)^units\s+ds\b", text):
        raise XinterpError(f"{beside} is not a coordinate system that can be read. Write it as WKT, or remove it.")
    return crs


def _degrees_if_likely(entry: Entry, bounds: tuple[float, float, float, float], step: float) -> Any:
    import rasterio

    west, south, east, north = bounds
    fits = west >= -180 - step and east <= 360 + step and south >= -90 - step and north <= 90 + step
    if not fits or (west == south == 0 and step >= 1):
        return None
    if east - west < 359:
        warn(f"{entry} has no .prj file beside it, and is taken to be in degrees, which its extent fits.")
    return rasterio.CRS.from_epsg(4326)
