"""``python -m benchmarks.bossy_rawer``: the paper's experiments with coarser latitudes, on the rebuilt map."""

import numpy as np

import xinterp


def spaced(general, equatorial=None):
    """Rows every `general` degrees from the southernmost, and every `equatorial` within 30 of the equator."""
    rows = np.arange(60)
    lat = -88.5 + 3 * rows
    return rows[np.where(np.abs(lat) < 30, rows % ((equatorial or general) // 3), rows % (general // 3)) == 0]


SCHEMES = {
    "3": (spaced(3), "0.51, about 30, 200"),
    "6": (spaced(6), "0.46, 29, 193"),
    "9": (spaced(9), "0.56, 67, 174"),
    "12": (spaced(12), "over 2"),
    "6, and 3 near the equator": (spaced(6, 3), "0.53, 33, 193"),
    "9, and 3 near the equator": (spaced(9, 3), "0.60, 80, 186"),
    "9, and 6 near the equator": (spaced(9, 6), "0.51, 38, 186"),
}


def main():
    fof2 = xinterp.examples.fof2()
    print(
        "| Latitude spacing, degrees | Largest error, MHz | Nodes above 0.3 MHz | Coefficients | The paper's three "
        "| Largest error up to the last row kept |\n|---|---|---|---|---|---|"
    )
    for label, (rows, printed) in SCHEMES.items():
        stored = fof2[rows].pinterp.eof(6, lon_harmonics=6, lat_tolerance=0.15)
        errors = abs(stored.pinterp.reconstruct(fof2) - fof2)
        count = stored.series_coefficient_count.item()
        figures = f"{errors.max(skipna=False):.2f} | {(errors > 0.3).sum().item()} | {count}"
        print(f"| {label} | {figures} | {printed} | {errors[: rows[-1] + 1].max():.2f} |")


if __name__ == "__main__":
    main()
