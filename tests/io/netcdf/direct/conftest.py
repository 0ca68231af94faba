import pytest

from xinterp.io.netcdf.direct import backend, worth


@pytest.fixture(autouse=True)
def _at_any_size(monkeypatch):
    for name in ("LEAST_VARIABLE_BYTES", "LEAST_PROCESS_BYTES", "LEAST_CHUNK_BYTES"):
        monkeypatch.setattr(worth, name, 0)


@pytest.fixture
def by_library(monkeypatch):
    """The names of the variables of which the library was asked for values."""
    names, read = [], backend.StoredArray._by_library
    monkeypatch.setattr(
        backend.StoredArray, "_by_library", lambda self, key: names.append(self._name) or read(self, key)
    )
    return names
