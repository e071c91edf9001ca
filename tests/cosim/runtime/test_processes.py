import subprocess
import sys

import pytest

WORKER = """
import ctypes, sys
from cosim.runtime.processes import end_with
end_with(int(sys.argv[1]))
print("watching", flush=True)
while True:
    ctypes.CDLL(None).sleep(60)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the worker hangs in a function of POSIX")
def test_a_process_that_hangs_in_c_ends_with_another_though_its_parent_id_never_changes():
    with (
        subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as watched,
        subprocess.Popen([sys.executable, "-c", WORKER, str(watched.pid)], stdout=subprocess.PIPE) as worker,
    ):
        try:
            assert worker.stdout.readline() == b"watching\n"
            assert worker.poll() is None
            watched.kill()
            assert worker.wait(60) == 1
        finally:
            worker.kill()
