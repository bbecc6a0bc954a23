"""Kills the jails of a process that has died, however it died.

bwrap's --die-with-parent misses a death that comes while it builds the jail. The end of a pipe
cannot be missed, so a shell outside the jails waits for that.
"""

import subprocess
import threading
from contextlib import suppress

from gradebox.system import tools

_SCRIPT = "while read -r line; do groups=$line; done; kill -s KILL -- $groups"


class Watcher:
    """Its shell runs only while there is a process group to watch."""

    def __init__(self) -> None:
        self._groups: set[int] = set()
        self._shell: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def add(self, group: int) -> None:
        with self._lock:
            self._groups.add(group)
            if not self._tell():
                self._start()
                self._tell()

    def remove(self, group: int) -> None:
        """Call this before the group's leader is reaped, when its number may go to another."""
        with self._lock:
            self._groups.discard(group)
            if self._groups:
                self._tell()
            else:
                self._stop()

    def _tell(self) -> bool:
        """Send the whole list, in place of the last. Return whether a shell was there."""
        if self._shell and self._shell.stdin:
            line = " ".join(f"-{group}" for group in self._groups)
            with suppress(BrokenPipeError):
                self._shell.stdin.write(f"{line}\n".encode())
                return True
        return False

    def _start(self) -> None:
        self._stop()
        self._shell = subprocess.Popen(
            [tools.find("sh"), "-c", _SCRIPT, "gradebox-watcher"],
            bufsize=0,
            env={},
            cwd="/",
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # What kills our own group must leave it to do its work.
        )

    def _stop(self) -> None:
        shell, self._shell = self._shell, None
        if shell:
            with shell:
                shell.kill()
