"""The cache in a backup: its files and their index. The machines' disk is made again."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from gradebox_maven_cache.cache import Cache
from gradebox_maven_cache.store import Store


def files_to_keep(cache: Cache, scratch: Path) -> dict[str, Path]:
    index, kept = cache.folder / "index.db", {"id": cache.folder / "id"}
    if not kept["id"].exists():
        return {}
    if not index.exists():  # No worker of format 2 has run here yet.
        return kept | {f"disk/{path}": file for path, file in cache.files().items()}
    with closing(sqlite3.connect(index)) as live, closing(sqlite3.connect(scratch / "db")) as copy:
        live.backup(copy)
        paths = [path for (path,) in copy.execute("SELECT path FROM files WHERE size >= 0")]
    kept["index.db"] = scratch / "db"
    return kept | {f"files/{path}": cache.folder / "files" / path for path in paths}


def take_back(cache: Cache, folder: Path, capacity: int) -> None:
    with cache.changing() as repository:
        if (folder / "disk").exists():
            shutil.copytree(folder / "disk", repository, dirs_exist_ok=True)
    if (folder / "files").exists():
        shutil.copytree(folder / "files", cache.folder / "files", dirs_exist_ok=True)
    for name in ("id", "index.db"):
        if (folder / name).exists():
            shutil.copyfile(folder / name, cache.folder / name)
    with closing(Store(cache, capacity)) as store:
        store.verify()  # A file may have been replaced or dropped after the index was copied.
        cache.replace_with(store.for_disk())
