"""``python -m benchmarks.storage IONEX ITU_MAP``: bytes on disk at equal largest error."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import xinterp
from tests.eof.ccir import ccir


def size_on_disk(dataset, **options):
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(Path(folder) / "file.nc", **options)
        return (Path(folder) / "file.nc").stat().st_size


def quantised_size(source, error):
    """netCDF has two ways: its own quantisation of floats, and integers with a step of twice the error."""
    plain, deflate = source.drop_encoding().to_dataset(name="z"), {"zlib": True, "complevel": 9, "shuffle": True}
    bits = max(1, int(np.floor(np.log2(abs(source).max().item())) - np.floor(np.log2(error)) - 1))
    rounded = {"dtype": "f4", "significant_digits": bits, "quantize_mode": "BitRound"}
    packed = {"dtype": "i2", "scale_factor": 2 * error, "_FillValue": -32768}
    return [size_on_disk(plain, encoding={"z": {**each, **deflate}}) for each in (rounded, packed)]


def main(ionex, itu):
    fine = np.linspace(-90, 90, 181), np.arange(360.0)
    cases = {
        "the paper's map, 60 x 24": (xinterp.examples.fof2(), [0.51], "MHz"),
        "CCIR foF2, 4 months x 24 hours x 60 x 24": (
            xr.concat([ccir(month, range(24)) for month in (1, 4, 7, 10)], "month"),
            [0.5, 0.1],
            "MHz",
        ),
        "CCIR foF2, 12 hours x 181 x 360": (ccir(4, range(0, 24, 2), *fine), [0.5, 0.1], "MHz"),
        "IONEX day, 13 x 71 x 73": (xinterp.open_ionex(ionex).tec, [2, 0.5], "TECU"),
        "ITU-R P.839 h0, 121 x 241": (xinterp.open_itu_map(itu), [0.3, 0.05], "km"),
    }
    print("| Data | Largest error | Coefficients a map | `compress`, kB | BitRound, kB | Packed, kB | Seconds |")
    print("|---|---|---|---|---|---|---|")
    warnings.simplefilter("ignore", xinterp.XinterpWarning)
    cases["the paper's map, 60 x 24"][0].pinterp.compress(1)
    for label, (source, errors, units) in cases.items():
        for error in errors:
            start = time.perf_counter()
            stored = source.pinterp.compress(error)
            seconds = time.perf_counter() - start
            sizes = " | ".join(f"{size / 1e3:.0f}" for size in (size_on_disk(stored), *quantised_size(source, error)))
            count = stored.coefficient_count.mean().item()
            print(f"| {label} | {error} {units} | {count:.0f} | {sizes} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
