"""``python -m benchmarks.misfits``: the table of docs/cells.md, from coarse cells' means of a smooth field to fine."""

import subprocess

import numpy as np
import xarray as xr

import xinterp
from benchmarks.meshes import on_sphere, tilted_quadrilaterals, triangles
from benchmarks.processes import scratch

SOURCES = {
    "5 degrees": lambda: xinterp.grid(5),
    "36 x 72 quadrilaterals, tilted": lambda: tilted_quadrilaterals(36, 72),
    "2,592 triangles": lambda: triangles(18),
}


def means_on(target):
    fine = xinterp.grid(0.1)
    x, y, z = np.moveaxis(on_sphere(fine.lat.values[:, None], fine.lon.values), -1, 0)
    field = fine.assign(z=(("lat", "lon"), np.sin(2 * x + 0.3) + np.exp(y) * z + x * y + np.cos(3 * y - z)))
    return field.pinterp.regrid(target, "conservative")


def by_cdo(operator):
    command = "cdo", "-s", "-O", f"{operator},{scratch('target')}", scratch("source"), scratch("theirs")
    return (
        None
        if subprocess.run(command, capture_output=True, check=False).returncode
        else xr.load_dataset(scratch("theirs"))
    )


def main():
    (exact := means_on(xinterp.grid(1))).to_netcdf(scratch("target"))
    print("| Source | `conservative` | CDO `remapcon` | `conservative2` | CDO `remapcon2` |\n|---|--:|--:|--:|--:|")
    for name, make in SOURCES.items():
        source = means_on(make())
        for each in set(source.data_vars) - {"z"}:
            source[each].encoding["coordinates"] = None
        source.to_netcdf(scratch("source"))
        results = [
            each
            for method, operator in (("conservative", "remapcon"), ("conservative2", "remapcon2"))
            for each in (source.pinterp.regrid(exact, method), by_cdo(operator))
        ]
        misfits = [None if each is None else np.abs(each.z.values - exact.z.values) for each in results]
        cells = ["aborts" if each is None else f"{each.mean():.4f} ({each.max():.3f})" for each in misfits]
        print(f"| {' | '.join([name, *cells])} |")


if __name__ == "__main__":
    main()
