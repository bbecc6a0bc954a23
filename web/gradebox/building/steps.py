"""Runs the long commands of a build, showing progress and keeping a log."""

import collections
import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rich.console import Console
from rich.text import Text

from gradebox.errors import GradeboxError
from gradebox.system.tools import tied_to_us

_REPORT_EVERY = 15


class BuildError(GradeboxError):
    pass


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def temporary_folder() -> str:
    """Choose one on a disk. An image's tree takes gigabytes, and /tmp is often a small tmpfs."""
    usual = tempfile.gettempdir()
    for folder in (usual, "/var/tmp"):
        command = ["stat", "--file-system", "--format=%T", folder]
        kind = subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
        if kind not in ("", "tmpfs", "ramfs") and os.access(folder, os.W_OK):
            return folder
    return usual


def run(
    title: str,
    command: Sequence[str | Path],
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> None:
    """Run a step. If it fails, the error holds the end of its output."""
    say(f"{title} ...")
    last: collections.deque[str] = collections.deque(maxlen=25)
    with subprocess.Popen(
        tied_to_us(command, "TERM"),
        cwd=cwd,
        env={**os.environ, "LC_ALL": "C.UTF-8", "TMPDIR": temporary_folder(), **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        assert process.stdout
        try:
            last.extend(_with_progress(process.stdout))
        except BaseException:
            process.terminate()
            raise
    if process.returncode:
        raise BuildError(f"{title} failed:\n{''.join(last).rstrip()}")


def _with_progress(lines: Iterator[str]) -> Iterator[str]:
    console = Console(stderr=True)
    started = reported = time.monotonic()
    is_in_front = console.is_terminal and threading.current_thread() is threading.main_thread()
    with console.status("") if is_in_front else contextlib.nullcontext() as spinner:
        for line in lines:
            now = time.monotonic()
            progress = f"  {now - started:4.0f} s  {line.strip()[:64]}"
            if spinner:
                spinner.update(Text(progress))
            elif now - reported > _REPORT_EVERY:
                reported = now
                say(progress)
            yield line
