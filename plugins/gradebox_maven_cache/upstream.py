"""Fetches from the operator's repositories the files that a machine has named."""

import hashlib
import secrets
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gradebox.plugins import show_size
from gradebox_maven_cache import metadata
from gradebox_maven_cache.layout import is_artifact_path, is_metadata, local_name
from gradebox_maven_cache.options import MavenOptions
from gradebox_maven_cache.remote import Denied, Failed, FillError, Health, Remote

__all__ = ["CHECKSUMS", "FillError", "Full", "Tampered", "Upstream", "is_artifact_path"]

CHECKSUMS = ("sha1", "sha256", "sha512", "md5")
TRIES = 7
"""With the pauses between them, that is 16 seconds."""
_MAX_CHECKSUM = 4096
_QUICK = 1.0


class Full(FillError):
    def __init__(self, options: MavenOptions) -> None:
        limit = show_size(options.img_size)
        super().__init__(f"the cache is full; raise plugins.maven_cache.img_size from {limit}")


class Tampered(Failed):
    pass


class Upstream:
    """Serves one fill. What it fetches goes into the folder `repository`."""

    def __init__(
        self,
        options: MavenOptions,
        proxy: str | None,
        repository: Path,
        used: int,
        deadline: float,
        health: defaultdict[str, Health] | None = None,
    ) -> None:
        """It may fetch what `used` leaves of img_size, until the monotonic time `deadline`."""
        self._options, self._repository, self._deadline = options, repository, deadline
        health = defaultdict(Health) if health is None else health
        self._remotes = [Remote(one, proxy, health[one.url]) for one in options.sources]
        self._given_up: dict[Remote, Failed] = {}
        self._room = options.img_size - used
        self._lock = threading.Lock()
        self.doubts: dict[str, Failed] = {}
        """Paths for which some repository gave no answer, and so may have more."""

    def file(self, path: str, quickly: bool = False) -> Path | None:
        """Return a new copy, or None if no repository has one. `quickly` bears with no failure."""
        if not is_artifact_path(path):
            return None
        target = self._repository / local_name(path)
        with self._scratch() as download:
            fetch = self._merged_metadata if is_metadata(path) else self._artifact
            if not fetch(path, download, quickly):
                return None
            with self._lock:
                self._room -= download.stat().st_size
                self._check_room(0)
                target.parent.mkdir(parents=True, exist_ok=True)
                return download.replace(target)

    @contextmanager
    def _scratch(self) -> Iterator[Path]:
        self._repository.mkdir(parents=True, exist_ok=True)
        path = self._repository / f".{secrets.token_hex(8)}"
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def _artifact(self, path: str, target: Path, quickly: bool) -> bool:
        def fetch(remote: Remote) -> bool:
            found = self._download(remote, path, target, quickly, self._check_room)
            if found:
                self._verify(remote, path, target, quickly)
            return found

        return self._ask(path, fetch, wants_all=False)

    def _merged_metadata(self, path: str, target: Path, quickly: bool) -> bool:
        """Its checksum is not looked at, since repositories update the two at different times."""
        documents = []

        def fetch(remote: Remote) -> bool:
            found = self._download(remote, path, target, quickly, _at_most(metadata.MAX_SIZE, path))
            if found and (document := metadata.parse(target.read_bytes())) is not None:
                documents.append(document)
                return True
            return False

        if self._ask(path, fetch, wants_all=True):
            target.write_bytes(metadata.merge(documents))
        return bool(documents)

    def _ask(self, path: str, fetch: Callable[[Remote], bool], wants_all: bool) -> bool:
        """Go through the repositories. Raise unless the file is found, or surely is not there."""
        found, problems = False, list[Failed]()
        for remote in sorted(self._remotes, key=lambda remote: remote.is_shunned):
            try:
                found |= fetch(remote)
            except Failed as problem:
                problems.append(problem)
            if found and not wants_all:
                return True
        serious = [problem for problem in problems if not isinstance(problem, Denied)]
        if not found and (serious or len(problems) == len(self._remotes)):
            raise (serious or problems)[0]
        if serious:
            self.doubts[path] = serious[0]
        return found

    def _download(
        self, remote: Remote, path: str, target: Path, quickly: bool, on_size: Callable[[int], None]
    ) -> bool:
        if remote in self._given_up or (quickly and remote.is_shunned):
            raise self._given_up.get(remote) or Failed(f"{remote.name} keeps failing")
        if time.monotonic() > self._deadline:
            raise Failed("the fill took longer than download_timeout")
        tries, deadline = (1, time.monotonic() + _QUICK) if quickly else (TRIES, self._deadline)
        try:
            return remote.download(path, target, tries, deadline, on_size)
        except Failed as problem:
            if remote.is_shunned and not quickly and not isinstance(problem, Denied):
                self._given_up[remote] = problem  # Or each further file would take as long.
            raise

    def _check_room(self, size: int) -> None:
        if size > self._room:
            raise Full(self._options)
        if time.monotonic() > self._deadline:
            raise Failed("the fill took longer than download_timeout")

    def _verify(self, remote: Remote, path: str, download: Path, quickly: bool) -> None:
        with self._scratch() as published:
            for algorithm in CHECKSUMS:
                name, limit = f"{path}.{algorithm}", _at_most(_MAX_CHECKSUM, path)
                with suppress(Denied):
                    if self._download(remote, name, published, quickly, limit):
                        with download.open("rb") as file:
                            digest = hashlib.file_digest(file, algorithm).hexdigest()
                        if digest.encode() in published.read_bytes().lower():
                            return
                        raise Tampered(f"{path} does not match its published {algorithm} checksum")
        if self._options.require_checksums:
            raise Tampered(f"{path} has no published checksum, and require_checksums is on")

    def close(self) -> None:
        for remote in self._remotes:
            remote.close()


def _at_most(limit: int, path: str) -> Callable[[int], None]:
    def check(size: int) -> None:
        if size > limit:
            raise Failed(f"what came for {path} is larger than {show_size(limit)}")

    return check
