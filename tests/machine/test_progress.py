import subprocess
import sys


def test_making_weights_leaves_no_watcher_whose_lock_a_forked_worker_could_inherit():
    script = """
import threading, xinterp
xinterp.examples.fof2().pinterp.regrid(xinterp.healpix(2), "conservative")
print(*(type(each).__module__ for each in threading.enumerate()))
"""
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert set(modules.split()) == {"threading"}
