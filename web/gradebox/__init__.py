"""Gradebox runs untrusted code under a Linux kernel of its own.

Programs that use a service import `gradebox.client`; plugins import `gradebox.plugins`.
"""

from gradebox import aliases
from gradebox.version import VERSION as __version__

__all__ = ["__version__"]

aliases.install()
