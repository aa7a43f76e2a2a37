"""What was written against a release keeps working. tests/release/ has a folder for each, which is never edited."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import BUILD, ROOT
from test_mpi import command

pytestmark = pytest.mark.parametrize("release", sorted(ROOT.glob("tests/release/*/")), ids=lambda path: path.name)


def test_its_files_are_as_they_were_written(release):
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=release, check=True)


def test_its_program(release):
    subprocess.run([BUILD / f"tests/release-{release.name}", "."], check=True)


@pytest.mark.parametrize(("package", "words"), [("python", []), ("tests/python", ["cuda"])], ids=["native", "emulated"])
def test_its_script(release, package, words):
    if not (BUILD / package / "rastrum").exists():
        pytest.skip("the emulator was not built")
    environment = {**os.environ, "PYTHONPATH": str(BUILD / package)}
    subprocess.run([sys.executable, "-W", "error", release / "script.py", *words], env=environment, check=True)


def test_its_commands(release):
    environment = {**os.environ, "PATH": f"{BUILD}:{Path(sys.executable).parent}:{os.environ['PATH']}"}
    if (BUILD / "rastrum-mpi").exists():
        environment["MPI_LAUNCHER"] = " ".join(map(str, command(2)[:-1]))
    subprocess.run(["bash", release / "commands.sh"], env=environment, check=True)
