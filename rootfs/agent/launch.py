"""Starts a program through initrd/launch.c."""

from __future__ import annotations

import fcntl
import os
import resource
import signal
import time
from contextlib import ExitStack

from agent import facts
from agent.box import Box
from agent.tree import Tree

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)


def launch(
    command: dict[str, Any], fds: list[int], cgroup: str, place: Box | Tree
) -> tuple[int, int, str]:
    """Return its process, when it started, and why it did not. A file of -1 stays closed."""
    failure, report = os.pipe()
    with open(failure, "rb", buffering=0) as pipe:
        try:
            with ExitStack() as stack:
                stack.callback(os.close, report)
                if isinstance(place, Box):
                    stack.enter_context(place.starting())
                pid = _spawn(_arguments(command, fds, cgroup, place), [*fds, report], stack)
            started, _, code = pipe.read().partition(b" ")
            cause = code and os.strerror(int(code))
        except (OSError, ValueError) as error:
            # The failure is to be reported as every end is, so it needs a process that ends.
            pid, started = os.posix_spawn("/bin/busybox", ["false"], {}), b""
            cause = getattr(error, "strerror", None) or str(error)
    problem = f"cannot start {command['args'][0][:100]!a:.200}: {cause}" if cause else ""
    return pid, int(started or time.monotonic_ns()), problem


def relay(source: int, target: int, copy: int, limit: int) -> None:
    """Start initrd/relay.c. It ends when its source does."""
    with ExitStack() as stack:
        _spawn(["relay", str(limit)], [source, target, copy], stack)


def _spawn(arguments: list[str], fds: list[int], stack: ExitStack) -> int:
    actions = []
    for number, fd in enumerate(fds):
        if 0 <= fd < number:  # An earlier action would have replaced it.
            fd = fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, len(fds))
            stack.callback(os.close, fd)
        if fd >= 0:
            actions.append((os.POSIX_SPAWN_DUP2, fd, number))
    return os.posix_spawn(
        "/bin/launch",
        arguments,
        {},
        file_actions=actions,
        setsid=True,
        setsigdef=_IGNORED_BY_PYTHON,
    )


def _arguments(
    command: dict[str, Any], fds: list[int], cgroup: str, place: Box | Tree
) -> list[str]:
    tree, host_name = (place.tree, place.host_name) if isinstance(place, Box) else (place, "")
    name = command["args"][0]
    terminals = (n for n, fd in enumerate(fds) if command["terminal"] and os.isatty(fd))
    limits = command["limits"]["resources"]
    lists = (
        [x for kind, most in limits.items() for x in (getattr(resource, f"RLIMIT_{kind}"), most)],
        [name] if "/" in name else [*(os.path.join(at, name) for at in command["search"]), ""],
        command["args"],
        [f"{variable}={value}" for variable, value in command["env"].items()],
    )
    return [
        "launch",
        str(len(fds)),
        str(tree.user if command["user"] is None else command["user"]),
        str(next(terminals, -1)),
        str(int(command.get("role") == "contained")),
        str(facts.STUDENT_ID if command.get("role") == "teacher" else 0),
        f"{cgroup}/cgroup.procs",
        tree.path,
        host_name,
        command["directory"],
        command["filter"],
        *(word for items in lists for word in (*(f"+{item}" for item in items), "")),
    ]
