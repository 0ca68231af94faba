import os
import subprocess
import sys

import pytest
import xarray as xr

from tests.support import globe
from xinterp.cli import main


@pytest.mark.parametrize("command", main.commands)
def test_help_has_examples(run, command):
    assert f"xinterp {command}" in run(command, "--help").stdout.partition("Examples:")[2]


def test_the_demo_writes_netcdf_and_a_picture(run, tmp_path):
    run("demo", "-o", tmp_path)
    fine = xr.load_dataarray(tmp_path / "fof2_1deg.nc")
    assert (fine.shape, fine.units) == ((180, 360), "MHz")
    assert (fine.min().item(), fine.max().item()) == pytest.approx((3.2, 14.8), abs=0.15)
    assert (tmp_path / "fof2.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in run("demo", "-o", tmp_path, ok=False).stderr


def test_info_describes_the_grid(run, tmp_path):
    globe(name="z", attrs={"units": "K"}).expand_dims(level=[1, 2]).to_netcdf(tmp_path / "map.nc")
    output = run("info", tmp_path / "map.nc").stdout
    for expected in (
        "global",
        "lat: 18 nodes, -85 to 85, step 10",
        "level: 2, 1 to 2",
        "z(level, lat, lon) float64: K",
    ):
        assert expected in output


def test_info_opens_every_real_file(run, shared):
    for path in (shared / "netcdf").glob("*.nc"):
        assert "Variables:" in run("info", path).stdout


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(tmp_path):
    import termios

    globe(name="z").to_netcdf(tmp_path / "map.nc")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "xinterp", "regrid", "map.nc", "-o", "out.nc", "--step", "5"]
    subprocess.run(command, cwd=tmp_path, stderr=terminal, check=True, timeout=300)
    os.set_blocking(screen, False)
    shown = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"map.nc:" in shown
    assert b"%|" in shown
