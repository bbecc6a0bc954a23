"""A program and its descendants, limited and measured by a cgroup."""

from __future__ import annotations

import errno
import fcntl
import os
import resource
import signal
import termios
import time
from contextlib import nullcontext, suppress

from agent import linux, system
from agent.box import Box

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

_CPU_PERIOD_US = 100_000
_READ_CALL = {"x86_64": "0", "aarch64": "63"}[os.uname().machine]


class Process:
    def __init__(self, number: int, command: dict[str, Any], fds: list[int], box: Box | None):
        self._cgroup = f"/cgroup/{number}"
        self._limits: dict[str, Any] = command["limits"]
        self._timed_out = False
        self._make_cgroup()
        failure, report = os.pipe()
        with box.forking() if box else nullcontext():
            self.pid = os.fork()
            if self.pid == 0:
                self._become(command, fds, box, report)
        os.close(report)
        with open(failure, "rb", buffering=0) as pipe:
            started, _, error = pipe.read().partition(b" ")
        self._started = int(started or time.monotonic_ns())
        self._error = error.decode(errors="replace")

    def _make_cgroup(self) -> None:
        os.mkdir(self._cgroup)
        memory, rate = self._limits["memory"], self._limits["cpu_rate"]
        self._set("memory.max", system.memory_for_programs() if memory is None else memory)
        self._set("pids.max", self._limits["processes"])
        if rate:
            self._set("cpu.max", f"{max(1000, round(rate * _CPU_PERIOD_US))} {_CPU_PERIOD_US}")

    def _become(
        self, command: dict[str, Any], fds: list[int], box: Box | None, report: int
    ) -> NoReturn:
        """Run in the child: shed the agent's rights and files, then execute the program."""
        try:
            report = fcntl.fcntl(report, fcntl.F_DUPFD_CLOEXEC, len(fds))
            members = os.open(f"{self._cgroup}/cgroup.procs", os.O_WRONLY)
            members = fcntl.fcntl(members, fcntl.F_DUPFD_CLOEXEC, len(fds))
            linux.write_text("/proc/self/oom_score_adj", "0")
            if box:
                box.enter()
            uid = 0 if command["as_root"] else box.uid if box else system.USER_ID
            os.setsid()
            _arrange_files(fds, uid, command["terminal"])
            os.chroot(box.tree.path if box else system.ROOT)
            _drop_rights(uid, self._limits["resources"], command["filter"])
            os.chdir(command["directory"])
            args, env = command["args"], command["env"]
            path = _locate(args[0], command["search"])
            os.write(report, b"%d" % time.monotonic_ns())
            # Joining last keeps the agent's time and memory out of the program's account.
            os.write(members, b"0")
            os.execve(path, [path, *args[1:]], env)
        except (OSError, ValueError, OverflowError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            name = ascii(command["args"][0][:100])
            os.write(report, f" cannot start {name[:200]}: {cause}".encode())
        finally:
            os._exit(127)

    def _set(self, name: str, value: object) -> None:
        linux.write_text(f"{self._cgroup}/{name}", str(value))

    def _get(self, name: str, key: str = "") -> int:
        words = linux.read_text(f"{self._cgroup}/{name}").split()
        return int(words[words.index(key) + 1 if key else 0])

    def enforce_time(self) -> float | None:
        """Kill a program that is over its time; return the seconds until it could be."""
        left = []
        if self._limits["cpu_time"] is not None:
            left.append(self._limits["cpu_time"] - self._get("cpu.stat", "usage_usec") / 1e6)
        if self._limits["wall_time"] is not None:
            left.append(self._limits["wall_time"] - (time.monotonic_ns() - self._started) / 1e9)
        if not left or self._timed_out:
            return None
        if min(left) < 0:
            self._timed_out = True
            self.kill()
            return None
        return float(min(left)) + 0.001

    def kill(self) -> None:
        self._set("cgroup.kill", 1)

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def usage(self) -> dict[str, int]:
        return {
            "cpu_ns": self._get("cpu.stat", "usage_usec") * 1000,
            "wall_ns": time.monotonic_ns() - self._started,
            "memory": self._get("memory.peak"),
            "processes": self._get("pids.peak"),
        }

    def is_reading(self, fd: int) -> bool:
        """Tell whether a thread is blocked in reading the pipe that `fd` belongs to."""
        pipe = os.fstat(fd).st_ino
        for thread in linux.read_text(f"{self._cgroup}/cgroup.threads").split():
            with suppress(OSError, ValueError):
                call, source = linux.read_text(f"/proc/{thread}/syscall").split()[:2]
                if (
                    call == _READ_CALL
                    and os.stat(f"/proc/{thread}/fd/{int(source, 16)}")[1] == pipe
                ):
                    return True
        return False

    def finish(self, wait_status: int) -> dict[str, object]:
        """End what the program left running, and report on it."""
        report = {
            "code": os.waitstatus_to_exitcode(wait_status),
            "error": self._error,
            "usage": self.usage(),
            "timed_out": self._timed_out,
            "out_of_memory": self._get("memory.events", "oom_kill") > 0,
            "disk_full": system.disk_is_full(),
        }
        while self._get("cgroup.events", "populated"):
            self.kill()
            time.sleep(0.001)
        os.rmdir(self._cgroup)
        return report


def _arrange_files(fds: list[int], uid: int, terminal: bool) -> None:
    """Give the program exactly these files, numbered by position; -1 leaves a number closed."""
    copies = [fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, len(fds)) if fd >= 0 else fd for fd in fds]
    os.closerange(0, len(fds))
    for number, fd in enumerate(copies):
        if fd >= 0:
            os.dup2(fd, number)
    if terminal:
        tty = next(fd for fd in copies if fd >= 0 and os.isatty(fd))
        os.fchown(tty, uid, uid)
        fcntl.ioctl(tty, termios.TIOCSCTTY, 0)


def _drop_rights(uid: int, resources: dict[str, int], system_call_filter: str) -> None:
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.umask(0o022)
    for name, value in {"CORE": 0, **resources}.items():
        resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (value, value))
    os.setgroups([])
    os.setgid(uid)
    os.setuid(uid)
    linux.forbid_new_privileges()
    if system_call_filter:
        linux.filter_system_calls(bytes.fromhex(system_call_filter))


def _locate(name: str, folders: list[str]) -> str:
    if "/" in name:
        return name
    for folder in folders:
        path = os.path.join(folder, name)
        if os.access(path, os.X_OK) and os.path.isfile(path):
            return path
    raise OSError(errno.ENOENT, "executable file not found")
