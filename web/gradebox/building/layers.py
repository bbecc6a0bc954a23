"""Flattens a container image's layers from tars into one tar. Nothing is unpacked on the host."""

import copy
import hashlib
import re
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from gradebox.building.account import Account
from gradebox.building.steps import BuildError
from gradebox.system import tools

_DECODERS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\xfd7zXZ": "xz", b"BZh9": "bzip2"}
_WHITEOUT, _OPAQUE = ".wh.", ".wh..wh..opq"
_MAX_LINKS, _MAX_NESTING = 40, 200
_MAX_TEXT = 1 << 20


def uncompressed(source: IO[bytes], folder: Path, name: str = "") -> Path:
    """Copy a tar into `folder`. If its name is a hash, the content must match it."""
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as packed:
        shutil.copyfileobj(source, packed)
    path = Path(packed.name)
    with path.open("rb") as file:
        start = file.read(8)
        file.seek(0)
        named = re.fullmatch(r"blobs/sha256/([0-9a-f]{64})", name)
        if named and hashlib.file_digest(file, "sha256").hexdigest() != named[1]:
            raise BuildError(f"the layer {name} is damaged: its hash differs")
    for magic, decoder in _DECODERS.items():
        if start.startswith(magic):
            with path.open("rb") as file, path.with_suffix(".tar").open("wb") as plain:
                command = [tools.find(decoder), "-dc"]
                done = subprocess.run(command, stdin=file, stdout=plain, stderr=subprocess.PIPE)
            if done.returncode:
                raise BuildError(f"the archive is damaged: {done.stderr.decode().strip()}")
            path.unlink()
            return path.with_suffix(".tar")
    return path


def _folder() -> tarfile.TarInfo:
    info = tarfile.TarInfo()
    info.type, info.mode = tarfile.DIRTYPE, 0o755
    return info


@dataclass(eq=False)
class _Node:
    """A file. Hard links are two names of one node."""

    info: tarfile.TarInfo = field(default_factory=_folder)
    layer: Path | None = None
    children: dict[str, "_Node"] = field(default_factory=dict)


class Layers:
    def __init__(self) -> None:
        self._root = _Node()

    def _find(self, path: str, create: bool = False, follow: bool = True) -> _Node | None:
        """Walk a path as the guest would, through links and never above the root."""
        trail, parts, links = [self._root], path.split("/")[::-1], 0
        while parts:
            if (part := parts.pop()) in ("", ".", ".."):
                del trail[max(1, len(trail) - (part == "..")) :]
                continue
            node = trail[-1].children.get(part)
            if node and node.info.issym():
                if not follow:
                    return None
                parts += node.info.linkname.split("/")[::-1]
                del trail[1 if node.info.linkname.startswith("/") else len(trail) :]
                links += 1
            elif create and not (node and node.info.isdir()):
                trail[-1].children[part] = node = _Node()
                trail.append(node)
            elif node:
                trail.append(node)
            else:
                return None
            if links > _MAX_LINKS or len(trail) > _MAX_NESTING:
                raise BuildError(f"{path[:100]!r} in the image is a loop, or nested too deep")
        return trail[-1]

    def has_file(self, path: str) -> bool:
        return (node := self._find(path)) is not None and node.info.isreg()

    def read_text(self, path: str) -> str:
        """Return the start of a file, or nothing if there is none."""
        node = self._find(path)
        if not (node and node.layer and node.info.isreg()):
            return ""
        with tarfile.open(node.layer, "r:") as tar:
            content = tar.extractfile(node.info)
            return content.read(_MAX_TEXT).decode(errors="replace") if content else ""

    def hand_over(self, account: Account, heir: int) -> None:
        """Give what belongs to a user and its groups to the user and group `heir`.

        Of root's, that is only its home. What `heir` had before goes to that user in exchange.
        """
        top = self._root if account.uid else self._find(account.home or "/nonexistent")
        nodes = {top, *(node for _, node in self._walk(top))} if top else set()
        owners = {heir: account.uid, account.uid: heir}
        groups = {heir: account.gids[0], **dict.fromkeys(account.gids, heir)}
        for node in nodes:
            node.info.uid = owners.get(node.info.uid, node.info.uid)
            node.info.gid = groups.get(node.info.gid, node.info.gid)

    def add(self, layer: Path) -> None:
        with tarfile.open(layer, "r:") as tar:
            entries = [(*member.name.rstrip("/").rpartition("/")[::2], member) for member in tar]
        # Whiteouts hide only what lower layers hold, and a link's target is another folder.
        for above, name, _ in entries:
            if name.startswith(_WHITEOUT) and (parent := self._find(above, follow=False)):
                if name == _OPAQUE:
                    parent.children.clear()
                parent.children.pop(name.removeprefix(_WHITEOUT), None)
        for above, name, member in entries:
            wanted = name not in ("", ".", "..") and not name.startswith(_WHITEOUT)
            if wanted and not member.isdev() and (parent := self._find(above, create=True)):
                parent.children[name] = self._node(member, layer, parent.children.get(name))

    def _node(self, member: tarfile.TarInfo, layer: Path, old: _Node | None) -> _Node:
        if member.islnk():
            above, _, name = member.linkname.rpartition("/")
            original = (self._find(above) or _Node()).children.get(name)
            if not original or original.info.isdir():
                raise BuildError(f"{member.name[:100]!r} in the image links to a missing file")
            return original
        return _Node(member, layer, old.children if old and member.isdir() else {})

    def _walk(self, folder: _Node, prefix: str = "") -> Iterator[tuple[str, _Node]]:
        for name, node in sorted(folder.children.items()):
            yield prefix + name, node
            yield from self._walk(node, f"{prefix}{name}/")

    def write(self, target: Path) -> None:
        if not self._root.children:
            raise BuildError("the image has no files")
        first_names: dict[_Node, str] = {}
        sources: dict[Path, tarfile.TarFile] = {}
        with ExitStack() as stack, tarfile.open(target, "w", format=tarfile.GNU_FORMAT) as flat:
            for name, node in self._walk(self._root):
                info, content = copy.copy(node.info), None
                info.name, info.uname, info.gname = name, "", ""
                info.mtime = max(0, int(info.mtime))
                if first_names.setdefault(node, name) != name:
                    info.type, info.linkname, info.size = tarfile.LNKTYPE, first_names[node], 0
                elif node.layer and info.isreg():
                    if node.layer not in sources:
                        sources[node.layer] = stack.enter_context(tarfile.open(node.layer, "r:"))
                    info.type, content = tarfile.REGTYPE, sources[node.layer].extractfile(node.info)
                flat.addfile(info, content)
