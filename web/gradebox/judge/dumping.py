"""`copyOutDir`: the files at the top of /w go to a folder of the host."""

import os
import tempfile
from pathlib import Path

from gradebox.errors import BadRequest


def folder_for(asked: str, allowed: Path) -> Path:
    """A relative name starts at the folder that the operator allows."""
    if "\0" not in asked:
        path = Path(os.path.realpath(allowed / asked))
        if path.is_relative_to(allowed.resolve()):
            return path
    raise BadRequest(f"copyOutDir {asked!r} is not under judge.copy_out_dir")


def is_plain(name: str) -> bool:
    """The name is the guest's word."""
    return name.isprintable() and "/" not in name and name not in ("", ".", "..")


def write(folder: Path, name: str, content: bytes) -> None:
    """Replace what has that name, and never write through it."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=folder, prefix=".") as file:
        file.write(content)
        file.flush()
        os.fchmod(file.fileno(), 0o755)
        (folder / name).unlink(missing_ok=True)
        os.link(file.name, folder / name)
