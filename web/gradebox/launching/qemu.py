"""Runs a machine under QEMU."""

import os
import platform
from pathlib import Path

from gradebox.building.target import AMD64, Architecture
from gradebox.launching.jail import Cell, with_libraries
from gradebox.launching.launcher import Hardware, kernel_words
from gradebox.settings import SettingsError
from gradebox.system import tools

_KVM = "/dev/kvm"
_SYSTEM_CALLS = ("getrusage", "getsockname", "getpeername", "getsockopt", "membarrier", "shutdown")
_SUPPORT = (
    "/usr/share/qemu",
    "/usr/share/seabios",
    f"/usr/lib/{platform.machine()}-linux-gnu/qemu",
)


class Qemu:
    disk_prefix = "/dev/vd"
    channel_device = "/dev/vport0p1"

    def __init__(self, architecture: Architecture, accel: str) -> None:
        has_kvm = accel != "tcg" and architecture.is_native and os.access(_KVM, os.R_OK | os.W_OK)
        if accel == "kvm" and not has_kvm:
            raise SettingsError(f"qemu.accel: cannot use {_KVM}; join the group kvm, or use tcg")
        self._architecture = architecture
        self.is_emulated = not has_kvm
        self._accel = "kvm" if has_kvm else "tcg"
        self.description = f"qemu-{self._accel}"
        self.warning = "" if has_kvm else "QEMU has no KVM here; software emulation is slow"

    def cell(self, hardware: Hardware) -> Cell:
        program = Path(tools.find(f"qemu-system-{self._architecture.cpu}"))
        if self._architecture == AMD64:
            board, emulated_cpu, console = "q35,sata=off,smbus=off", "max", "ttyS0"
        else:
            board, emulated_cpu, console = "virt,gic-version=max", "cortex-a72", "ttyAMA0"
        words = [f"console={console}", "panic=-1", *kernel_words(hardware)]
        options = [
            ("machine", board),
            ("accel", "tcg,tb-size=128" if self.is_emulated else "kvm"),
            ("cpu", emulated_cpu if self.is_emulated else "host"),
            ("m", f"{hardware.memory >> 20}M"),
            ("display", "none"),
            ("serial", "stdio"),
            ("kernel", "/linux"),
            ("initrd", hardware.initrd),
            ("append", " ".join(words)),
            # The first virtio device, which makes its port vport0p1.
            ("device", "virtio-serial-pci,max_ports=2"),
            ("chardev", f"socket,id=channel,fd={hardware.channel}"),
            ("device", "virtserialport,chardev=channel"),
            ("device", "virtio-rng-pci"),
        ]
        for number, drive in enumerate(hardware.drives):
            access = "cache=unsafe" if drive.writable else "readonly=on"
            backing = f"file={drive.path},file.locking=off,format=raw,{access}"
            options.append(("drive", f"if=none,id=d{number},{backing}"))
            options.append(("device", f"virtio-blk-pci,drive=d{number}"))
        if hardware.tap is not None:
            options.append(("netdev", f"tap,id=net,fd={hardware.tap}"))
            options.append(("device", "virtio-net-pci,netdev=net,romfile="))
        args = [str(program), "-nodefaults", "-no-user-config", "-no-reboot"]
        args += [word for name, value in options for word in (f"-{name}", value)]
        support = {path: Path(path) for path in _SUPPORT if os.path.isdir(path)}
        return Cell(
            args,
            {**with_libraries(program), **support, "/linux": hardware.kernel},
            devices=() if self.is_emulated else (_KVM,),
            system_calls=_SYSTEM_CALLS,
        )
