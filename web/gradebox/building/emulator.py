"""Builds the disk that holds qemu-i386. UML itself runs only 64-bit programs.

It is a disk and not part of the initrd, so that only a task that needs its 14 MB reads them.
"""

from pathlib import Path

from gradebox.building import debian, squashfs, steps
from gradebox.building.cache import cached, digest
from gradebox.building.target import AMD64
from gradebox.settings import Settings

_PACKAGE, _PROGRAM = "qemu-user", "qemu-i386"


def path(settings: Settings) -> Path:
    key = digest(debian.SUITE, _PACKAGE, _PROGRAM, *squashfs.OPTIONS)
    return settings.cache / "initrds" / f"{AMD64.name}-emulator-{key}"


def build(settings: Settings) -> Path:
    def make(folder: Path) -> Path:
        debian.Archive(folder, settings.debian_mirror, AMD64.name).extract(
            [_PACKAGE], folder / "all"
        )
        (folder / "tree").mkdir()
        (folder / "all" / "usr" / "bin" / _PROGRAM).rename(folder / "tree" / _PROGRAM)
        steps.run(f"Packing {_PROGRAM}", squashfs.from_folder(folder / "tree", folder / "disk", 0))
        (folder / "disk").chmod(0o644)
        return folder / "disk"

    return cached(path(settings), make)
