"""A child of the supervisor."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from gradebox.system import tools


class Process:
    def __init__(
        self,
        command: Sequence[str | Path],
        given: bytes = b"",
        fds: Sequence[int] = (),
        env: Mapping[str, str] | None = None,
    ) -> None:
        with open(os.memfd_create("input"), "r+b") as stdin:
            stdin.write(given)
            stdin.seek(0)
            self._process = subprocess.Popen(
                tools.tied_to_us(command),
                stdin=stdin,
                pass_fds=fds,
                env={**os.environ, "NOTIFY_SOCKET": "", **(env or {})},
                start_new_session=True,  # Ctrl-C is for the supervisor, which stops us in order.
            )

    @property
    def status(self) -> int | None:
        return self._process.returncode

    def wait(self) -> int:
        # Until it is reaped, its number cannot come to mean another group.
        os.waitid(os.P_PID, self._process.pid, os.WEXITED | os.WNOWAIT)
        self.kill()
        return self._process.wait()

    def ask_to_stop(self) -> None:
        with suppress(ProcessLookupError):
            if self._process.returncode is None:
                os.kill(self._process.pid, signal.SIGTERM)

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            if self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)
