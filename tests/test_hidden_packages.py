"""A user's file with the name of one of our packages is named in the error."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run(folder, mine, script):
    (folder / mine).parent.mkdir(exist_ok=True)
    (folder / mine).write_text("import cosim\n" * (mine != "cosim.py"))
    (folder / "script.py").write_text(script)
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, folder / "script.py"], env=environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize(
    ("mine", "script"),
    [
        ("components.py", "import systems"),
        ("components/__init__.py", "import components, systems"),
        ("fmus.py", "from systems import load"),
        ("cosim.py", "import components"),
        ("cosim.py", "import fmus"),
        ("systems/__init__.py", "import cosim, systems; systems.load"),
    ],
)
def test_the_file_in_the_way_is_named(tmp_path, mine, script):
    done = run(tmp_path, mine, script)
    assert done.returncode == 1
    assert f"{tmp_path / Path(mine).parts[0]} hides the package" in done.stderr


@pytest.mark.parametrize(
    ("mine", "script"), [("fmus/notes.py", "import systems"), ("components.py", "import components")]
)
def test_a_name_that_is_not_in_the_way_passes(tmp_path, mine, script):
    done = run(tmp_path, mine, script)
    assert (done.returncode, done.stderr) == (0, "")
