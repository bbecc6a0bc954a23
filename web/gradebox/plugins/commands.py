"""For a plugin's subcommands of `gradebox`."""

from gradebox.cli import options
from gradebox.cli.remote import connect
from gradebox.client import Client, ServiceError
from gradebox.tasks.packing import packed

__all__ = ["Client", "ServiceError", "connect", "options", "packed"]
