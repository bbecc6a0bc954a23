"""The other ways to run a task: no sandbox, gVisor, and Debian's own User-Mode Linux."""

import json
import lzma
import shutil
import subprocess
import tarfile
from collections.abc import Mapping
from pathlib import Path

from benchmarks.figures import timed
from benchmarks.rig import Rig
from gradebox.building import cpio, debian, initrd
from gradebox.building.cache import cached
from gradebox.building.images import Images
from gradebox.building.target import AMD64
from gradebox.system import tools

_ENV = {"PATH": "/usr/local/bin:/usr/bin:/bin", "HOME": "/tmp", "LANG": "en_US.UTF-8"}
_MODULES = ("lz4_decompress", "xxhash", "zstd_common", "zstd_decompress", "squashfs", "overlay")


def _call(*command: str | Path, **options: object) -> None:
    done = subprocess.run(command, capture_output=True, timeout=900, **options)  # type: ignore[call-overload]
    if done.returncode:
        raise RuntimeError(f"{command} failed: {(done.stdout + done.stderr)[-2000:]!r}")


class Rivals:
    """Each method runs a task and returns its seconds. All use the files of one image."""

    def __init__(
        self, rig: Rig, image: str, env: Mapping[str, str] | None = None, core: int | None = None
    ) -> None:
        """Those that are to run at the same time need a `core` each."""
        self._rig, self._env = rig, {**_ENV, **(env or {})}
        self._pinned = rig.on_one_core if core is None else ["taskset", "--cpu-list", str(core)]
        self._own = "tmc" if core is None else f"tmc{core}"
        images = Images(rig.settings)
        self._disk = images.disk(images.get(image))
        self._packages = cached(rig.settings.cache / "benchmark" / debian.SUITE, self._download)
        self.root = rig.folder / image
        if not self.root.exists():
            _call(tools.find("unsquashfs"), "-d", self.root, self._disk)
            for name, how in {"proc": "-tproc", "dev": "--bind", "tmp": "-ttmpfs"}.items():
                _call("mount", how, f"/{name}", self.root / name)
                rig.callback(_call, "umount", "--lazy", self.root / name)

    def _download(self, folder: Path) -> Path:
        archive = debian.Archive(folder, self._rig.settings.debian_mirror, AMD64.name)
        archive.extract(["runsc", "user-mode-linux"], folder / "packages")
        return folder / "packages"

    def _unpack(self, archive: bytes) -> Path:
        shutil.rmtree(folder := self.root / "tmp" / self._own, ignore_errors=True)
        folder.mkdir()
        _call("tar", "-x", input=archive, cwd=folder)
        _call("chown", "-R", "1000:1000", folder)
        return folder

    def in_chroot(self, *command: str) -> list[str | Path]:
        enter = [
            "unshare",
            f"--root={self.root}",
            f"--wd=/tmp/{self._own}",
            "--setuid=1000",
            "--setgid=1000",
        ]
        return [*self._pinned, *enter, *command]

    def no_sandbox(self, archive: bytes) -> float:
        self._unpack(archive)
        return timed(lambda: _call(*self.in_chroot("./tmc-run"), env=self._env))

    def gvisor(self, archive: bytes) -> float:
        (bundle := self._rig.folder / f"bundle-{self._own}").mkdir(exist_ok=True)
        process = {
            "args": ["/tmc/tmc-run"],
            "cwd": "/tmc",
            "env": [f"{name}={value}" for name, value in self._env.items()],
            "user": {"uid": 1000, "gid": 1000},
        }
        mounts = [
            {"destination": "/tmc", "type": "bind", "source": str(self._unpack(archive))},
            *(
                {"destination": f"/{name}", "type": kind}
                for name, kind in (("tmp", "tmpfs"), ("proc", "proc"))
            ),
        ]
        config = {"ociVersion": "1.0.0", "root": {"path": str(self.root)}, "process": process}
        (bundle / "config.json").write_text(json.dumps({**config, "mounts": mounts}))
        options = [
            "--platform=systrap",
            "--network=none",
            "--ignore-cgroups",
            "--overlay2=all:memory",
        ]
        runsc = [f"{self._packages}/usr/bin/runsc", f"--root={bundle}/state", *options]
        command = [*self._pinned, *runsc, "run", f"--bundle={bundle}", self._own]
        try:
            return timed(lambda: _call(*command))
        finally:
            subprocess.run(["umount", bundle / "state" / "null-netns"], capture_output=True)

    def stock_uml(self, archive: bytes) -> float:
        """As it comes: not pinned, on the bare command line, with our initrd and its modules.

        It runs in the image's root, since it needs that release's C library.
        """
        if not (folder := self.root / "tmp" / "stock").exists():
            folder.mkdir()
            shutil.copy(self._packages / "usr/bin/linux.uml", folder)
            shutil.copy(self._disk, folder / "image")
            (folder / "initrd").write_bytes(self._stock_initrd())
        (folder / "task.tar").write_bytes(archive)
        (folder / "output.tar").write_bytes(bytes(1 << 20))
        command = [
            *("taskset", "--cpu-list", ",".join(map(str, self._rig.cores))),
            *("setpriv", "--pdeathsig=KILL", "unshare", f"--root={self.root}", "--wd=/tmp/stock"),
            *("./linux.uml", "initrd=initrd", "rdinit=/modules/load", "ubdarc=image"),
            *("ubdbr=task.tar", "ubdc=output.tar", "mem=1G", "quiet", "con=null", "con0=null,fd:1"),
        ]
        options = {"env": {**_ENV, "TMPDIR": "/tmp"}, "stdin": subprocess.DEVNULL}
        seconds = timed(lambda: _call(*command, start_new_session=True, **options))
        with tarfile.open(folder / "output.tar") as output:
            files = {one.name: file.read() for one in output if (file := output.extractfile(one))}
        if files.get("exit_code.txt") != b"0\n":
            raise RuntimeError(f"the task failed under stock UML: {files}")
        return seconds

    def _stock_initrd(self) -> bytes:
        found = [file for name in _MODULES for file in self._packages.rglob(f"{name}.ko*")]
        files = {
            f"modules/{number}.ko": (lzma.decompress if file.suffix == ".xz" else bytes)(
                file.read_bytes()
            )
            for number, file in enumerate(found)
        }
        load = "for module in /modules/*.ko; do /bin/busybox insmod $module; done; exec /init"
        files["modules/load"] = f"#!/bin/busybox sh\n{load}\n".encode()
        return initrd.path(self._rig.settings, AMD64).read_bytes() + cpio.archive(files, ())
