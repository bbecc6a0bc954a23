"""Makes the read-only disks that machines mount."""

from pathlib import Path

from gradebox.system import tools

# The guest decompresses a whole block to read any of it, and lz4 is the quickest at that.
OPTIONS = ("-comp", "lz4", "-b", "64K", "-no-xattrs", "-noappend", "-quiet", "-no-progress")


def from_tar(tar: Path, disk: Path) -> list[str]:
    script = 'tar=$1; shift; exec "$@" < "$tar"'
    command = [tools.find("mksquashfs"), "-", str(disk), "-tar", "-root-mode", "755", *OPTIONS]
    return ["sh", "-c", script, "sh", str(tar), *command]


def from_folder(folder: Path, disk: Path, owner: int) -> list[str]:
    owned = ("-force-uid", str(owner), "-force-gid", str(owner))
    return [tools.find("mksquashfs"), str(folder), str(disk), *owned, *OPTIONS]
