"""What machines on this host are: which isolation, on which architecture."""

import platform
from dataclasses import dataclass
from enum import StrEnum

from gradebox.settings import Settings, SettingsError


class Isolation(StrEnum):
    UML = "uml"
    QEMU = "qemu"


@dataclass(frozen=True)
class Architecture:
    name: str
    """Debian's name for it."""
    cpu: str
    loader: str

    @property
    def triplet(self) -> str:
        return f"{self.cpu}-linux-gnu"

    @property
    def is_native(self) -> bool:
        return self.cpu == platform.machine()


AMD64 = Architecture("amd64", "x86_64", "lib64/ld-linux-x86-64.so.2")
ARM64 = Architecture("arm64", "aarch64", "lib/ld-linux-aarch64.so.1")


@dataclass(frozen=True)
class Target:
    isolation: Isolation
    architecture: Architecture

    @classmethod
    def of(cls, settings: Settings) -> "Target":
        cpu = platform.machine()
        if settings.isolation == "uml" and cpu != AMD64.cpu:
            raise SettingsError(f"isolation: UML needs x86-64, and this host is {cpu}; use auto")
        if settings.isolation != "qemu" and cpu == AMD64.cpu:
            return cls(Isolation.UML, AMD64)
        for architecture in (AMD64, ARM64):
            if (settings.qemu.architecture or cpu) in (architecture.name, architecture.cpu):
                return cls(Isolation.QEMU, architecture)
        raise SettingsError(f"there is no kernel for {cpu}; set qemu.architecture to emulate one")
