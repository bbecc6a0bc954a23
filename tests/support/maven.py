"""A real Maven upstream: Debian's repository, taken from the default image."""

import hashlib
import shutil
import subprocess

from gradebox.building.images import Images
from gradebox.system import tools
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
