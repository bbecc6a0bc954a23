"""Gives each task's machine a fresh disk in place of its ramdisk."""

import dataclasses
import subprocess
import tempfile
from typing import IO, Annotated

from pydantic import Field

from gradebox.plugins import GradeboxError, HostPath, MachineSpec, Options, Plugin, Size, find_tool

# The disk lives as long as one task, so it needs no journal, spare blocks or room to grow.
_EXT4 = ("-q", "-F", "-m0", "-b4096", "-O^has_journal,^resize_inode,sparse_super2", "-Enodiscard")
_BYTES_PER_INODE = "-i8192"  # The default disk then holds an archive of the most entries.
_PATIENCE = 20


class ScratchOptions(Options):
    img_size: Annotated[Size, Field(ge=256 << 10)]
    alternate_work_dir: HostPath | None


class ScratchSpace(Plugin[ScratchOptions]):
    options_type = ScratchOptions

    def equip(self, spec: MachineSpec) -> MachineSpec:
        return dataclasses.replace(spec, scratch=self._make_disk)

    def _make_disk(self) -> IO[bytes]:
        """The file is sparse and has no name, so not even a crash can leave it behind."""
        folder = self.options.alternate_work_dir or self.context.settings.state
        folder.mkdir(parents=True, exist_ok=True)
        disk = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        disk.truncate(self.options.img_size)
        command = [
            find_tool("mkfs.ext4"),
            *_EXT4,
            _BYTES_PER_INODE,
            f"/proc/self/fd/{disk.fileno()}",
        ]
        try:
            made = subprocess.run(
                command, pass_fds=[disk.fileno()], capture_output=True, text=True, timeout=_PATIENCE
            )
            if not made.returncode:
                return disk
            cause = made.stderr.strip()
        except subprocess.TimeoutExpired:
            cause = f"mkfs.ext4 took more than {_PATIENCE} s"
        disk.close()
        raise GradeboxError(f"cannot make a scratch disk in {folder}: {cause}")
