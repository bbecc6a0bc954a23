"""The seam between a machine and what runs its kernel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from gradebox.launching.jail import Cell


@dataclass(frozen=True)
class Drive:
    path: str
    """Inside the jail."""
    writable: bool = False
    letter: str = ""
    """In place of the one that its turn gives it. Only UML can do that."""


@dataclass(frozen=True)
class Hardware:
    kernel: Path
    initrd: str
    drives: Sequence[Drive]
    """The guest calls them a, b, c and so on."""
    memory: int
    channel: int
    tap: int | None
    variables: Mapping[str, str]
    """For the initrd's init."""
    saves_to: int | None = None
    """A file that the agent may have the machine saved to."""
    saved: str | None = None
    """Inside the jail: such a file, to start from in place of a boot."""


class Launcher(Protocol):
    description: str
    disk_prefix: str
    channel_device: str
    is_emulated: bool
    warning: str

    def cell(self, hardware: Hardware) -> Cell:
        """Return the command, with what it needs besides the initrd, drives and sockets."""


def kernel_words(hardware: Hardware) -> list[str]:
    return ["quiet", *(f"{name}={value}" for name, value in hardware.variables.items())]
