"""The files of the last release, from this repository's history."""

import subprocess
from pathlib import Path

RELEASE = "8875f3d"


def check_out(folder):
    command = ["git", "-C", Path(__file__).parents[2], "-c", "safe.directory=*", "archive", RELEASE]
    archive = subprocess.run(command, capture_output=True)
    assert not archive.returncode, f"run `git fetch --unshallow` first: {archive.stderr}"
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder
