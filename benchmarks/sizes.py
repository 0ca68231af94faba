"""``python -m benchmarks.sizes DATA``: bytes at a stated error, against SZ3 and SPERR. DATA is ../shared/data."""

import io
import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import xinterp
from tests.eof.ccir import ccir


def tuned_on(data):
    """The rows on which the coder's constants were chosen."""
    jpl, h0 = xinterp.open_ionex(data / "ionex/jplg3190.15i").tec, xinterp.open_itu_map(data / "itu/p839/h0.txt")
    yield "the paper's map", xinterp.examples.fof2(), 0.51
    yield "CCIR foF2, April", ccir(4, range(24), np.linspace(-90, 90, 181), np.arange(360.0)), 0.1
    yield "JPL TEC", jpl[..., :-1], 2
    yield "JPL TEC", jpl[..., :-1], 0.5
    yield "CODE TEC", xinterp.open_ionex(data / "ionex/codg0080.20i.Z").tec[..., :-1], 0.5
    yield "P.839 h0", h0[..., :-1], 0.3
    yield "P.839 h0", h0[..., :-1], 0.05
    yield "CanESM2 tas", xr.load_dataset(next(data.glob("netcdf/tas_Amon_CanESM2*"))).tas, 0.5
    yield "ERA-Interim z", xr.load_dataset(data / "netcdf/eraint_uvz.nc").z, 20


def held_out(data):
    """Fields and errors that were chosen before the coder was written."""
    import iris_sample_data

    iris = Path(iris_sample_data.path)
    yield "ERA-Interim u", xr.load_dataset(data / "netcdf/eraint_uvz.nc").u, 0.25
    yield "OSTIA SST, with land", xr.load_dataset(iris / "ostia_monthly.nc").surface_temperature, 0.1
    yield "ERA5 t2m", xr.load_dataset(data / "netcdf/era5_1995-07-14T12.nc").t2m, 0.25
    yield "P.1510 temperature", xinterp.open_itu_map(data / "itu/p1510/T_Annual.TXT")[..., :-1], 0.25
    yield "HadCM3 A1B temperature", xr.load_dataset(iris / "A1B_north_america.nc").air_temperature, 0.25


def to_hdf5(values, codec):
    """A file in memory with one chunk, and that chunk's bytes."""
    import h5py

    with h5py.File(memory := io.BytesIO(), "w") as file:
        stored = file.create_dataset("values", data=values, chunks=values.shape, **codec)
        file.flush()
        return memory, stored.id.get_storage_size()


def from_hdf5(memory):
    import h5py

    with h5py.File(memory) as file:
        return file["values"][()]


def sperr(error):
    import hdf5plugin

    return hdf5plugin.Sperr(absolute=error, swap=True)


def require_within(made, values, error):
    """The peers round to float32 after they have kept the bound."""
    assert np.abs(made.astype(float) - values).max() <= error + np.spacing(np.abs(values).max())


def peer_sizes(source, error):
    """SZ3's and SPERR's. Neither takes gaps, so they get them smoothly filled, and do not pay for a mask."""
    import hdf5plugin
    from pysz import sz, szConfig, szErrorBoundMode

    values = source.to_numpy().reshape(-1, *source.shape[-2:])
    values = np.ascontiguousarray(_smoothly_filled(values).squeeze())
    sizes = []
    for codec in (hdf5plugin.SZ3(absolute=error), sperr(error)):
        memory, size = to_hdf5(values, codec)
        require_within(from_hdf5(memory), values, error)
        sizes.append(size)
    config = szConfig()
    config.errorBoundMode, config.absErrorBound = szErrorBoundMode.ABS, error
    packed = sz.compress(values, config)[0]
    require_within(sz.decompress(packed, values.dtype.type, values.shape)[0], values, error)
    return min(sizes[0], packed.size), sizes[1]


def _smoothly_filled(values):
    from scipy import ndimage

    if not (gaps := np.isnan(values)).any():
        return values
    filled = values[tuple(ndimage.distance_transform_edt(gaps, (1e3, 1, 1), False, True))]
    for _ in range(200):
        filled = np.where(gaps, ndimage.uniform_filter(filled, (1, 3, 3)), values)
    return filled


def our_size(source, error):
    stored = source.pinterp.compress(error, minimize="bytes")
    made = stored.pinterp.reconstruct()
    assert made.dtype == source.dtype
    assert made.isnull().equals(source.isnull())
    assert abs(made.astype(float) - source).max() <= error
    return sum(each.nbytes for each in stored.data_vars.values())


def main(data):
    warnings.simplefilter("ignore", xr.SerializationWarning)
    print("| Data | Shape | Error | SZ3 | SPERR | xinterp | Of the better |\n|---|---|--:|--:|--:|--:|--:|")
    groups = []
    for rows in (tuned_on, held_out):
        groups.append(ratios := [])
        for label, source, error in rows(Path(data)):
            source = source.astype(np.float32)
            peers, ours = peer_sizes(source, error), our_size(source, error)
            ratios.append(ours / min(peers))
            cells = [label, " x ".join(map(str, source.shape)), error, *(f"{each:,}" for each in (*peers, ours))]
            print(f"| {' | '.join(map(str, cells))} | {ratios[-1]:.2f} |", flush=True)
    for label, ratios in (("first nine", groups[0]), ("last five", groups[1]), ("all", groups[0] + groups[1])):
        print(f"Geometric mean of {label}: {np.exp(np.mean(np.log(ratios))):.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
