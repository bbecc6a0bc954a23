"""Makes the read-only disks that machines mount."""

import os
import subprocess
from pathlib import Path

from gradebox.building import steps
from gradebox.system import tools

# The guest decompresses a whole block to read any of it, and lz4 is the quickest at that.
OPTIONS = ("-comp", "lz4", "-b", "64K", "-no-xattrs", "-noappend", "-quiet", "-no-progress")
# Its search for duplicates races with its writer, and now and then leaves a block damaged.
_SAFELY = (*OPTIONS, "-no-duplicates")
_TRIES = 3


def from_tar(tar: Path, disk: Path) -> list[str]:
    script = 'tar=$1; shift; exec "$@" < "$tar"'
    command = [tools.find("mksquashfs"), "-", str(disk), "-tar", "-root-mode", "755", *_SAFELY]
    return ["sh", "-c", script, "sh", str(tar), *command]


def from_folder(folder: Path, disk: Path, owner: int) -> list[str]:
    owned = ("-force-uid", str(owner), "-force-gid", str(owner))
    return [tools.find("mksquashfs"), str(folder), str(disk), *owned, *_SAFELY]


def unpacks(disk: Path) -> bool:
    command = [tools.find("unsquashfs"), "-pf", os.devnull, str(disk)]
    return not subprocess.run(command, capture_output=True, check=False).returncode


def pack_image(tar: Path, disk: Path) -> Path:
    """Read it back, since mksquashfs does not notice when it has gone wrong."""
    for _ in range(_TRIES):
        steps.run("Compressing it", from_tar(tar, disk))
        if unpacks(disk):
            return disk
    raise steps.BuildError(f"mksquashfs has written a damaged disk {_TRIES} times")
