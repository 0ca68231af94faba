"""``python -m benchmarks.synop FILE``: leave-one-out error of each method on the SYNOP temperatures."""

import sys

import numpy as np

import xinterp

METHODS = {
    "idw, all stations": ("idw", {}),
    "idw, `neighbors=12`": ("idw", {"neighbors": 12}),
    "shepard": ("shepard", {}),
    "shepard, `bounded=True`": ("shepard", {"bounded": True}),
    "krige": ("krige", {}),
    'krige, `drift="elevation_m"`': ("krige", {"drift": "elevation_m"}),
}


def main(path):
    table = xinterp.open_stations(path)[["t2m_K", "elevation_m"]].to_dataframe().dropna(subset="t2m_K")
    # A repeated report would be predicted by its twin, and flatter every method.
    merged = table.groupby(["lat", "lon"], as_index=False)[["t2m_K", "elevation_m"]].mean()
    stations = merged.to_xarray().set_coords(["lat", "lon", "elevation_m"]).t2m_K
    print(f"{stations.size} stations\n\n| Method | Median, K | Mean, K | RMS, K | Largest, K |\n|---|---|---|---|---|")
    for label, (method, options) in METHODS.items():
        errors = np.abs(stations.pinterp.cross_validate(method, **options).values)
        figures = np.nanmedian(errors), np.nanmean(errors), np.sqrt(np.nanmean(errors**2)), np.nanmax(errors)
        print(f"| {label} | {' | '.join(f'{figure:.2f}' for figure in figures)} |")
        if np.isnan(errors).any():
            print(f"{label}: {np.isnan(errors).sum()} stations get no prediction", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1])
