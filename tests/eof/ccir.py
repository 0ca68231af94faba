"""foF2 from the CCIR coefficients, by way of PyIRI."""

import numpy as np
import xarray as xr

LAT, LON = np.linspace(-88.5, 88.5, 60), np.arange(0, 360, 15.0)


def ccir(month, hours, lat=LAT, lon=LON):
    """(hour, lat, lon) in MHz, at high solar activity."""
    import PyIRI
    from PyIRI.main_library import IRI_monthly_mean_par

    y, x = np.meshgrid(lat, lon, indexing="ij")
    f2 = IRI_monthly_mean_par(2020, month, np.array(hours, float), x.ravel(), y.ravel(), PyIRI.coeff_dir)[0]
    return xr.DataArray(f2["fo"][..., 1].reshape(-1, *y.shape), {"hour": hours, "lat": lat, "lon": lon}, name="foF2")
