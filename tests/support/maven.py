"""A real Maven upstream: Debian's repository, taken from the default image."""

import base64
import hashlib
import itertools
import shutil
import subprocess
import threading
import zipfile
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler

from gradebox.building.images import Images
from gradebox.system import tools
from tests.support.servers import Server
from tests.support.service import settings_in


def extract_repository(folder):
    """Return a folder with its files, and a published checksum for each."""
    images = Images(settings_in(folder))
    command = [
        tools.find("unsquashfs"),
        "-d",
        folder / "root",
        images.disk(images.get("default")),
    ]
    subprocess.run(
        [*command, "usr/share/maven-repo", "usr/share/java"], check=True, capture_output=True
    )
    source, repository = folder / "root/usr/share/maven-repo", folder / "repository"
    for path in source.rglob("*"):
        if path.is_file():
            target = repository / path.relative_to(source)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, target)
            target.with_name(f"{target.name}.sha1").write_text(
                hashlib.sha1(path.read_bytes()).hexdigest()
            )
    return repository


def publish(repository, coordinates, jar=b"", name=None):
    """Add a library without checksums, as many small repositories have. `name` is the files'."""
    group, artifact, version = coordinates.split(":")
    folder = repository / group.replace(".", "/") / artifact / version
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{artifact}-{name or version}.pom").write_text(project(artifact, "", group, version))
    with zipfile.ZipFile(folder / f"{artifact}-{name or version}.jar", "w") as archive:
        archive.writestr(f"{artifact}.txt", jar or name or version)
    versions = sorted(path.name for path in folder.parent.iterdir() if path.is_dir())
    listing = "".join(f"<version>{one}</version>" for one in versions)
    _metadata(folder.parent, f"<release>{versions[-1]}</release><versions>{listing}</versions>")
    if name:
        stamp, build = name.split("-")[1:]
        about = f"<timestamp>{stamp}</timestamp><buildNumber>{build}</buildNumber>"
        _metadata(folder, f"<snapshot>{about}</snapshot>")


def _metadata(folder, versioning):
    updated = f"<lastUpdated>{datetime.now(UTC):%Y%m%d%H%M%S}</lastUpdated>"
    text = f"<metadata><versioning>{versioning}{updated}</versioning></metadata>"
    (folder / "maven-metadata.xml").write_text(text)
    (folder / "maven-metadata.xml.sha1").write_text("0" * 40)  # Stale, as they often are.


def project(artifact, inside="", group="course", version="1.0"):
    return f"""<project><modelVersion>4.0.0</modelVersion><groupId>{group}</groupId>
        <artifactId>{artifact}</artifactId><version>{version}</version>{inside}</project>"""


def dependencies(*all_coordinates):
    tags = "<groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>"
    listed = (f"<dependency>{tags.format(*one.split(':'))}</dependency>" for one in all_coordinates)
    return f"<dependencies>{''.join(listed)}</dependencies>"


class Unsteady(Server):
    """Wants a password, redirects, and now and then throttles, fails or hangs up halfway.

    While `outage` is a status, it answers that. While `gate` is clear, it does not answer.
    """

    USER, PASSWORD = "course", "pässword with:@/"

    def __init__(self, *folders, steady=False):
        self.folders, self.steady, self.outage = folders, steady, None
        self.paths = []
        self.numbers, self.gate = itertools.count(1), threading.Event()
        self.gate.set()
        super().__init__(_Moody)
        self.setting = {"url": self.url, "username": self.USER, "password": self.PASSWORD}


class _Moody(BaseHTTPRequestHandler):
    def do_GET(self):
        server, number = self.server, 1 if self.server.steady else next(self.server.numbers)
        server.paths.append(self.path)
        server.gate.wait(200)
        login = base64.b64encode(f"{server.USER}:{server.PASSWORD}".encode()).decode()
        if server.outage or self.headers["Authorization"] != f"Basic {login}":
            return self.answer(server.outage or 401)
        if number % 199 == 0:
            return self.answer(429, {"Retry-After": "1"})
        if number % 43 == 0:
            return self.answer(503)
        if self.path.endswith(".jar") and not self.path.startswith("/moved/"):
            return self.answer(302, {"Location": f"/moved{self.path}"})
        path = self.path.removeprefix("/moved").lstrip("/")
        files = [folder / path for folder in server.folders if (folder / path).is_file()]
        if not files:
            return self.answer(404)
        content = files[0].read_bytes()
        sent = content[: len(content) // 2] if number % 61 == 0 else content
        return self.answer(200, {"Content-Length": len(content)}, sent)

    def answer(self, status, headers=None, content=b""):
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass
