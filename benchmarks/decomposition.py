"""The EOF in time, and compression to bytes."""

import functools

import numpy as np
from numpy.testing import assert_allclose

from benchmarks.fields import low_rank_cube, weather
from benchmarks.harness import Contest
from benchmarks.sizes import from_hdf5, require_within, sperr, to_hdf5

ERROR = 0.1


def eof_time():
    cube = low_rank_cube()
    matrix = cube.values.reshape(len(cube), -1).astype(np.float64)

    def peer():
        import xeofs

        return xeofs.single.EOF(20, use_coslat=True, random_state=0).fit(cube, "time").explained_variance_ratio()

    return Contest(
        "xeofs",
        peer,
        lambda: cube.pinterp.eof(20, dim="time").explained_variance_ratio,
        lambda ours, theirs: assert_allclose(ours, theirs, rtol=1e-3),
        lambda: matrix @ matrix.T,
    )


def bytes_compress():
    cube = weather()

    def check(ours, theirs):
        assert abs(ours.pinterp.reconstruct().astype(float) - cube).max() <= ERROR
        assert ours.stream.size <= theirs[1]

    return Contest(
        "SPERR",
        lambda: to_hdf5(cube.values, sperr(ERROR)),
        lambda: cube.pinterp.compress(ERROR, minimize="bytes"),
        check,
    )


def bytes_decode():
    cube = weather()
    stored = cube.pinterp.compress(ERROR, minimize="bytes")
    file = functools.cache(lambda: to_hdf5(cube.values, sperr(ERROR))[0])

    def check(*sides):
        for each in sides:
            require_within(each, cube.values, ERROR)

    return Contest("SPERR", lambda: from_hdf5(file()), lambda: stored.pinterp.reconstruct().values, check)


ROWS = {"eof-time": eof_time, "bytes-compress": bytes_compress, "bytes-decode": bytes_decode}
