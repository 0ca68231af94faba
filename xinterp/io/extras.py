"""The packages that only some formats need."""

import importlib

from xinterp.errors import XinterpError

# For each extra: what to install, and what must then import.
_EXTRAS = {"grib": ("cfgrib eccodes", ("eccodes", "cfgrib")), "geotiff": ("rioxarray", ("rasterio", "rioxarray"))}


def require_extra(extra: str, subject: str) -> None:
    packages, modules = _EXTRAS[extra]
    # Some builds of ecCodes bring a PROJ of their own, which crashes pyproj if it is loaded first.
    importlib.import_module("pyproj")
    try:
        for module in modules:
            importlib.import_module(module)
    # ecCodes raises the second where its binary library is absent.
    except (ImportError, RuntimeError) as error:
        raise XinterpError(
            f"{subject}, which needs {' and '.join(packages.split())}, of the {extra} extra ({error}). "
            f"Install it with: pip install {packages}"
        ) from error
