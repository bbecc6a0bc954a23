"""Builds the guest kernel from Debian's source."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from gradebox.building import debian, steps
from gradebox.building.cache import cached, digest
from gradebox.building.target import AMD64, Isolation, Target
from gradebox.settings import Settings
from gradebox.system import durable, resources, tools

TESTED_SERIES = "7.2"
_PACKAGE = "linux-source-"


def needed_programs(target: Target) -> list[str]:
    needed = ["gcc", "make", "flex", "bison", "bc", "patch", "xz", *debian.PROGRAMS]
    if not target.architecture.is_native:
        needed.append(f"{target.architecture.triplet}-gcc")
    if target == Target(Isolation.QEMU, AMD64):
        needed.append("/usr/include/libelf.h")
    return needed


def path(settings: Settings, target: Target) -> Path:
    """Return where the kernel is, or will be once it is built."""
    if settings.kernel:
        return settings.kernel
    source = _own_source()
    origin = f"{source.resolve()} {source.stat().st_mtime_ns}" if source else TESTED_SERIES
    options = "\n".join(_options(target))
    key = digest(origin, options, *(_diff(patch) for patch in _patches(target)))
    return settings.cache / "kernels" / f"{target.isolation}-{target.architecture.name}-{key}"


def build(settings: Settings, target: Target) -> Path:
    if settings.kernel and not settings.kernel.is_file():
        raise steps.BuildError(f"kernel: {settings.kernel} is not a file")
    return cached(path(settings, target), lambda folder: _build(folder, settings, target))


def shortfall(settings: Settings, target: Target) -> str:
    """Say which of our patches the kernel is known to lack."""
    with suppress(FileNotFoundError):
        if not settings.kernel and (
            names := _list_of_skipped(settings, target).read_text().split()
        ):
            return f"the kernel was built without {', '.join(names)}, which did not apply"
    return ""


def _list_of_skipped(settings: Settings, target: Target) -> Path:
    return Path(f"{path(settings, target)}.skipped")


def _own_source() -> Path | None:
    if not (name := os.environ.get("KERNEL_SOURCE")):
        return None
    if not os.path.exists(name):
        raise steps.BuildError(f"KERNEL_SOURCE: there is no {name}")
    return Path(name).absolute()


def _options(target: Target) -> list[str]:
    names = ("common", target.isolation, f"{target.isolation}-{target.architecture.name}")
    files = [resources.KERNEL / f"{name}.config" for name in names]
    lines = [line for file in files if file.exists() for line in file.read_text().splitlines()]
    return [line for line in lines if line.startswith("CONFIG_")]


def _patches(target: Target) -> list[Path]:
    patches = sorted((resources.KERNEL / "patches").glob("*.patch"))
    return patches if target.isolation is Isolation.UML else []


def _diff(patch: Path) -> str:
    """Leave out a patch's description, so that rewording it rebuilds nothing."""
    return patch.read_text().partition("\ndiff --git")[2]


def _build(folder: Path, settings: Settings, target: Target) -> Path:
    tools.require(*needed_programs(target))
    tree = _unpack(_own_source() or _download(folder, settings), folder / "source")
    skipped = [patch.name for patch in _patches(target) if not apply_patch(tree, patch)]
    durable.write_atomically(_list_of_skipped(settings, target), "\n".join(skipped))

    if target.isolation is Isolation.UML:
        arch, goal, product = "um", "linux", "linux"
    elif target.architecture == AMD64:
        arch, goal, product = "x86_64", "bzImage", "arch/x86/boot/bzImage"
    else:
        arch, goal, product = "arm64", "Image", "arch/arm64/boot/Image"
    make = ["make", f"ARCH={arch}", "KBUILD_BUILD_USER=gradebox", "KBUILD_BUILD_HOST=gradebox"]
    if not target.architecture.is_native:
        make.append(f"CROSS_COMPILE={target.architecture.triplet}-")
    options = _options(target)
    (folder / "wanted").write_text("\n".join(options) + "\n")
    env = {"KCONFIG_ALLCONFIG": str(folder / "wanted"), "MAKEFLAGS": ""}
    steps.run("Configuring the kernel", [*make, "allnoconfig"], tree, env)
    for option in sorted(set(options) - set((tree / ".config").read_text().splitlines())):
        steps.say(f"warning: this kernel source does not take {option}")
    jobs = f"-j{len(os.sched_getaffinity(0))}"
    steps.run("Compiling the kernel (a few minutes, once)", [*make, jobs, goal], tree, env)
    (tree / product).chmod(0o755)
    return tree / product


def pick_series(packages: list[str]) -> str:
    """Choose the tested series, or else the newest."""
    offered = [m[1] for name in packages if (m := re.fullmatch(rf"{_PACKAGE}(\d+\.\d+)", name))]
    if TESTED_SERIES in offered:
        return TESTED_SERIES
    if not offered:
        raise steps.BuildError("the mirror has no kernel source; name one with KERNEL_SOURCE")
    newest = max(offered, key=lambda series: [int(part) for part in series.split(".")])
    steps.say(f"warning: the tested Linux {TESTED_SERIES} has left the archive; taking {newest}")
    return newest


def _download(folder: Path, settings: Settings) -> Path:
    archive = debian.Archive(folder, settings.debian_mirror, AMD64.name)
    package = _PACKAGE + pick_series(archive.names(_PACKAGE))
    archive.extract([package], folder / "package")
    return folder / "package" / "usr" / "src" / f"{package}.tar.xz"


def _unpack(source: Path, tree: Path) -> Path:
    if source.is_dir():
        steps.say(f"Copying {source} ...")
        shutil.copytree(source, tree, symlinks=True, ignore=shutil.ignore_patterns(".git"))
    else:
        tree.mkdir()
        steps.run(
            "Unpacking the kernel source", ["tar", "-xf", source, "--strip-components=1"], tree
        )
    if not (tree / "Kconfig").exists():
        raise steps.BuildError(f"KERNEL_SOURCE: {source} does not hold a Linux source tree")
    return tree


def apply_patch(tree: Path, patch: Path) -> bool:
    """Apply all of a patch or none of it, and tell which."""
    command = ["patch", "--strip=1", "--force", "--fuzz=1", "--input", str(patch.absolute())]
    if subprocess.run([*command, "--dry-run"], cwd=tree, capture_output=True).returncode:
        steps.say(f"warning: {patch.name} does not apply to this kernel source and is skipped")
        return False
    subprocess.run(command, cwd=tree, capture_output=True, check=True)
    return True
