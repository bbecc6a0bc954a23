"""Fetches from the operator's repositories the files that a machine has named."""

import hashlib
import re
import tempfile
import threading
import time
from pathlib import Path

import requests

from gradebox.plugins import VERSION, GradeboxError, receiver_of, show_size
from gradebox.plugins.storage import sync
from gradebox_maven_cache.options import MavenOptions

CHECKSUMS = ("sha1", "sha256", "sha512", "md5")
_METADATA = "maven-metadata.xml"
_PART = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.+~-]{0,199}")
_MAX_PARTS = 24


class FillError(GradeboxError):
    pass


def is_artifact_path(path: str) -> bool:
    """Allow what Maven's layout has: GROUP/ARTIFACT/VERSION/ARTIFACT-..., and metadata."""
    parts = path.split("/")
    if not (2 <= len(parts) <= _MAX_PARTS and all(map(_PART.fullmatch, parts))):
        return False
    if parts[-1] == _METADATA:
        return True
    return len(parts) >= 4 and parts[-1].startswith(f"{parts[-3]}-{parts[-2].split('SNAPSHOT')[0]}")


class Upstream:
    def __init__(
        self, options: MavenOptions, proxy: str | None, repository: Path, used: int, deadline: float
    ) -> None:
        self._options, self._repository, self._deadline = options, repository, deadline
        self._proxies = {"http": proxy, "https": proxy} if proxy else {}
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"gradebox/{VERSION}"
        self._room = options.img_size - used
        self._fresh: set[str] = set()
        self._lock = threading.Lock()

    def file(self, path: str) -> Path | None:
        """Return our copy, fetched if need be, or None if no repository has it."""
        if not is_artifact_path(path):
            return None
        # A local repository keeps metadata under the name of the repository that it came from.
        target = self._repository / path.replace(_METADATA, "maven-metadata-central.xml")
        if target.is_file() and (path in self._fresh or not path.endswith(_METADATA)):
            return target
        problem = None
        for base in self._options.repositories:
            try:
                if self._fetch(f"{base.rstrip('/')}/{path}", path, target):
                    self._fresh.add(path)
                    return target
            except requests.RequestException as error:
                answer = error.response is not None and f"HTTP {error.response.status_code}"
                problem = f"{receiver_of(base)} failed on {path}: {answer or type(error).__name__}"
        if problem and not target.is_file():
            raise FillError(problem)
        return target if target.is_file() else None

    def _get(self, url: str) -> requests.Response | None:
        response = self._session.get(url, stream=True, timeout=(10, 30), proxies=self._proxies)
        # A folder's listing, saved as a file, would stand in the way of all that is in the folder.
        is_page = response.ok and "text/html" in response.headers.get("Content-Type", "")
        if response.ok and not is_page:
            return response
        response.close()
        if not is_page and response.status_code not in (404, 410):
            response.raise_for_status()
        return None

    def _fetch(self, url: str, path: str, target: Path) -> bool:
        if (response := self._get(url)) is None:
            return False
        with response, tempfile.NamedTemporaryFile(dir=self._repository.parents[2]) as download:
            for chunk in response.iter_content(1 << 18):
                self._spend(len(chunk))
                download.write(chunk)
            download.flush()
            self._verify(url, path, Path(download.name))
            with self._lock:
                if not (
                    target.is_file() and target.read_bytes() == Path(download.name).read_bytes()
                ):
                    Path(download.name).chmod(0o644)
                    sync(Path(download.name))
                    target.parent.mkdir(parents=True, exist_ok=True)
                    target.unlink(missing_ok=True)
                    target.hardlink_to(download.name)
        return True

    def _spend(self, size: int) -> None:
        with self._lock:
            self._room -= size
        if self._room < 0:
            limit = show_size(self._options.img_size)
            raise FillError(f"the cache is full; raise plugins.maven_cache.img_size from {limit}")
        if time.monotonic() > self._deadline:
            raise FillError("the fill took longer than download_timeout")

    def _verify(self, url: str, path: str, download: Path) -> None:
        for algorithm in CHECKSUMS:
            if (response := self._get(f"{url}.{algorithm}")) is not None:
                with response:
                    published = next(response.iter_content(4096), b"").lower()
                with download.open("rb") as file:
                    if hashlib.file_digest(file, algorithm).hexdigest().encode() in published:
                        return
                raise FillError(f"{path} does not match its published {algorithm} checksum")
        if self._options.require_checksums:
            raise FillError(f"{path} has no published checksum, and require_checksums is on")

    def close(self) -> None:
        self._session.close()
