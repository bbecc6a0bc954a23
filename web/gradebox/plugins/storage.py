"""For plugins that keep things: in Redis, in files, or on a disk for machines."""

from gradebox.building.facts import USER_ID
from gradebox.building.squashfs import from_folder as disk_command
from gradebox.storage.database import key
from gradebox.system.durable import publish, sync, write_atomically
from gradebox.system.locks import locked
from gradebox.tasks.packing import chunks
from gradebox.tasks.packing import of_files as tar_of
from gradebox.tasks.store import read_archive, store_archive

__all__ = [
    "USER_ID",
    "chunks",
    "disk_command",
    "key",
    "locked",
    "publish",
    "read_archive",
    "store_archive",
    "sync",
    "tar_of",
    "write_atomically",
]
