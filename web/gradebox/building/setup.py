"""Gets a host ready to run machines."""

import os
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from gradebox.building import emulator, initrd, kernel, rootfs, steps
from gradebox.building.images import Images
from gradebox.building.target import Isolation, Target
from gradebox.settings import Settings
from gradebox.system import resources, tools


def needed_programs(settings: Settings) -> list[str]:
    target = Target.of(settings)
    needed = ["bwrap", "setpriv", "zstd", "mkfs.ext4", *rootfs.PROGRAMS]
    needed += initrd.needed_programs(target.architecture)
    if not settings.kernel:
        needed += kernel.needed_programs(target)
    if target.isolation is Isolation.QEMU:
        needed.append(f"qemu-system-{target.architecture.cpu}")
    return needed


def programs_to_run(settings: Settings) -> list[str]:
    """List what a host needs that builds nothing itself."""
    target = Target.of(settings)
    qemu = [f"qemu-system-{target.architecture.cpu}"] * (target.isolation is Isolation.QEMU)
    return ["bwrap", "setpriv", "mkfs.ext4", "mksquashfs", "unsquashfs", *qemu]


def install_packages(packages: list[str]) -> None:
    if not packages:
        return
    steps.say(f"Installing {' '.join(packages)} ...")
    apt = [*(["sudo"] if os.geteuid() else []), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
    try:
        subprocess.run([*apt, "-q", "update"], check=False)
        subprocess.run([*apt, "-qy", "install", "--no-install-recommends", *packages], check=True)
    except (OSError, subprocess.CalledProcessError):
        command = f"apt-get install {' '.join(packages)}"
        raise steps.BuildError(f"cannot install packages; as root, run: {command}") from None


def build_machine(settings: Settings) -> None:
    tools.require("bwrap", "setpriv")
    target = Target.of(settings)
    initrd.build(settings, target.architecture)
    if target.isolation is Isolation.UML:
        emulator.build(settings)
    kernel.build(settings, target)


def build_all(settings: Settings, images: Sequence[str]) -> None:
    """An image's build mostly waits for downloads, so it goes on while the kernel compiles."""
    with ThreadPoolExecutor(1) as aside:
        builds = [aside.submit(build_image, settings, name, refresh=True) for name in images]
        build_machine(settings)
        for build in builds:
            build.result()


def build_image(settings: Settings, name: str, refresh: bool = False) -> None:
    """Build a shipped image if it is unusable, or outdated and `refresh`. Others must be there."""
    images, recipe = Images(settings), resources.RECIPES / f"{name}.yml"
    image = images.find(name)
    if recipe.exists() and (not image or (refresh and image.origin == "shipped")):
        rootfs.build(settings, recipe)
    images.get(name)
