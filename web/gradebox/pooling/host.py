"""Boots machines on this host."""

import dataclasses
import os
import resource
import weakref
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from string import ascii_lowercase
from typing import Protocol, Self

from gradebox.building import emulator, initrd, kernel, pruning
from gradebox.building.images import Images
from gradebox.building.target import Isolation, Target
from gradebox.errors import Unavailable
from gradebox.launching.jail import Cell, Jail
from gradebox.launching.launcher import Drive, Hardware, Launcher
from gradebox.launching.qemu import Qemu
from gradebox.launching.uml import Uml
from gradebox.machine.channel import Channel, GuestError
from gradebox.machine.frames import MachineError, parse
from gradebox.machine.machine import Machine
from gradebox.machine.spec import MachineSpec
from gradebox.pooling.budget import Budget
from gradebox.settings import Settings

_PATIENCE, _EMULATED_PATIENCE = 60, 240
_FIRST_EXTRA_DISK = 2


@dataclasses.dataclass(frozen=True)
class Link:
    """A machine's way to the proxy."""

    tap: int
    address: str
    env: Mapping[str, str]
    setup: str


class Network(Protocol):
    def link(self, note: Callable[[bytes], None]) -> AbstractContextManager[Link]: ...


def launcher_for(settings: Settings) -> Launcher:
    target = Target.of(settings)
    if target.isolation is Isolation.UML:
        return Uml()
    return Qemu(target.architecture, settings.qemu.accel)


class Host:
    def __init__(self, settings: Settings, network: Network | None = None) -> None:
        self.settings = settings
        self.target = Target.of(settings)
        self.launcher = launcher_for(settings)
        self.images = Images(settings)
        self.budget = Budget(settings)
        self._kernel = kernel.path(settings, self.target)
        self.warnings = [self.launcher.warning, kernel.shortfall(settings, self.target)]
        self._initrd = initrd.path(settings, self.target.architecture)
        own_uml = self.target.isolation is Isolation.UML and not settings.kernel
        self._emulator = emulator.path(settings) if own_uml else None
        self._parts = [part for part in (self._kernel, self._initrd, self._emulator) if part]
        self._held = ExitStack()
        for part in set(self._parts) - {settings.kernel}:
            self._held.enter_context(pruning.in_use(part))
        self.has_booted = False
        self._network = network
        self._jail = Jail(settings)
        # A jail dies with the thread that started it, so one lasting thread starts them all.
        self._starter = ThreadPoolExecutor(1, "starter")
        self._machines: weakref.WeakSet[Machine] = weakref.WeakSet()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A core would hold a student's work.

    @property
    def lack(self) -> str:
        """Say what this host needs before it can boot a machine."""
        is_built = all(part.exists() for part in self._parts)
        return "" if is_built else "this host has not built its kernel yet; run: gradebox setup"

    def network_era(self) -> int:
        """Return a number that changes when the proxy restarts. Raise Unavailable if it is down."""
        return int(getattr(self._network, "era", int)())

    def boot(self, spec: MachineSpec, core: int) -> Machine:
        if lack := self.lack:
            raise Unavailable(lack)
        channel = Channel(_EMULATED_PATIENCE if self.launcher.is_emulated else _PATIENCE)
        with ExitStack() as parts:
            parts.callback(channel.close)
            link = None
            if spec.network and self._network:
                link = parts.enter_context(self._network.link(channel.console.add))
            with ExitStack() as handed_over:
                handed_over.enter_context(channel.guest_socket)
                cell = self._cell(spec, channel, link, handed_over)
                machine = self._starter.submit(
                    self._start, spec, channel, cell, core, parts
                ).result()
        try:
            self._prepare(machine, link)
        except BaseException as error:
            machine.destroy()
            if isinstance(error, MachineError | GuestError):
                raise MachineError(
                    f"cannot boot: {error}\nFor a remedy, run: gradebox doctor"
                ) from None
            raise
        self.has_booted = True
        return machine

    def _start(
        self, spec: MachineSpec, channel: Channel, cell: Cell, core: int, parts: ExitStack
    ) -> Machine:
        os.sched_setaffinity(0, {core})  # Only this thread's, for the jail to inherit.
        try:
            prisoner = self._jail.start(cell)
        finally:
            os.sched_setaffinity(0, self.budget.cores)
        prisoner.core = core
        machine = Machine(spec, channel, prisoner, parts.pop_all())
        machine.max_stretch = self.settings.max_timeout_stretch
        self._machines.add(machine)
        return machine

    def _cell(self, spec: MachineSpec, channel: Channel, link: Link | None, own: ExitStack) -> Cell:
        shared = {f"/disk{n}": disk.source for n, disk in enumerate(spec.disks)}
        files = {"/initrd": self._initrd, "/image": self.images.disk(spec.image), **shared}
        fds = [channel.guest_socket.fileno(), channel.inbox.fileno(), *([link.tap] if link else [])]
        drives = [Drive("/image"), Drive(f"/proc/self/fd/{fds[1]}"), *map(Drive, shared)]
        variables = {
            "GB_DISKS": self.launcher.disk_prefix,
            "GB_CHANNEL": self.launcher.channel_device,
            "GB_UNION": self.settings.union_fs,
            "GB_RAMDISK": str(self.settings.ramdisk_size or spec.memory // 2),
        }
        if spec.scratch:
            fds.append(own.enter_context(spec.scratch()).fileno())
            os.fchmod(fds[-1], 0o666)  # It has no name, so only the jail can open it.
            variables["GB_SCRATCH"] = self.launcher.disk_prefix + ascii_lowercase[len(drives)]
            drives.append(Drive(f"/proc/self/fd/{fds[-1]}", writable=True))
        if spec.outlet:
            fds.append(spec.outlet.fileno())
            os.fchmod(fds[-1], 0o666)
            variables["GB_OUTLET"] = self.launcher.disk_prefix + ascii_lowercase[len(drives)]
            drives.append(Drive(f"/proc/self/fd/{fds[-1]}", writable=True))
        if spec.layer:
            files["/layer"] = spec.layer
            variables["GB_LAYER"] = self.launcher.disk_prefix + ascii_lowercase[len(drives)]
            drives.append(Drive("/layer"))
        if self._emulator:
            files["/emulator"] = self._emulator
            variables["GB_EMULATOR"] = self.launcher.disk_prefix + ascii_lowercase[len(drives)]
            drives.append(Drive("/emulator"))
        tap = link.tap if link else None
        hardware = Hardware(self._kernel, "/initrd", drives, spec.memory, fds[0], tap, variables)
        cell = self.launcher.cell(hardware)
        return dataclasses.replace(cell, files={**cell.files, **files}, fds=fds)

    def _prepare(self, machine: Machine, link: Link | None) -> None:
        spec, channel = machine.spec, machine.channel
        channel.await_reply("start", channel.patience)
        if spec.layer:
            channel.call("assignment", step="enter")
        reply, _ = channel.call("add_user", name=spec.user, home=spec.home)
        account = parse(dict[str, str], reply.value)
        machine.env = {**account, **spec.image.env, **(link.env if link else {})}
        for letter, disk in zip(ascii_lowercase[_FIRST_EXTRA_DISK:], spec.disks, strict=False):
            channel.call(
                "mount", letter=letter, path=disk.mount_point, writable=disk.looks_writable
            )
        if link:
            channel.call("join_network", address=link.address)
        if scripts := [*([link.setup] if link else []), *spec.setup]:
            machine.set_up("\n".join(scripts))
        channel.console.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._starter.shutdown()
        machines = list(self._machines)
        for machine in machines:
            machine.destroy()
        for machine in machines:
            machine.join()
        self._held.close()
