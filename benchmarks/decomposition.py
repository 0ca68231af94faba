"""The eof-time row."""

from numpy.testing import assert_allclose

from benchmarks.fields import low_rank_cube
from benchmarks.harness import Contest, memory_floor


def eof_time():
    cube = low_rank_cube()

    def peer():
        import xeofs

        return xeofs.single.EOF(20, use_coslat=True, random_state=0).fit(cube, "time").explained_variance_ratio()

    return Contest(
        "xeofs",
        peer,
        lambda: cube.pinterp.eof(20, dim="time").explained_variance_ratio,
        lambda ours, theirs: assert_allclose(ours, theirs, rtol=1e-3),
        memory_floor([cube.values], 8 * 21 * cube[0].size),
    )


ROWS = {"eof-time": eof_time}
