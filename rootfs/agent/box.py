"""A box: a private view of the image for one program, so that a machine can be used again."""

import ctypes
import os
import signal

from agent import linux, system
from agent.tree import Tree

_FIRST_UID = 10_000
_KEEPERS_STACK = 8192


class Starter:
    """Calls initrd/box.c."""

    def __init__(self) -> None:
        self._library = ctypes.CDLL("/bin/launch.so", use_errno=True)
        self._outcome = (ctypes.c_longlong * 2).in_dll(self._library, "outcome")
        self._namespace = os.open("/proc/self/ns/pid", os.O_RDONLY)

    def keeper(self, user: int, stack: object) -> int:
        """Start a namespace's process 1. Children go there until `leave`."""
        os.unshare(os.CLONE_NEWPID)
        return linux.checked(self._library.start_keeper(user, stack, _KEEPERS_STACK), "process 1")

    def leave(self) -> None:
        os.setns(self._namespace, os.CLONE_NEWPID)

    def program(self, arguments: list[str], fds: list[int]) -> tuple[int, int, int]:
        text = bytearray(os.fsencode("\0".join([*arguments, ""])))
        if text.count(0) != len(arguments):
            raise ValueError("embedded null byte")
        pid = self._library.start_program(
            ctypes.byref(ctypes.c_char.from_buffer(text)),
            len(arguments),
            (ctypes.c_int * len(fds))(*fds),
            len(fds),
        )
        return linux.checked(pid, "a program"), self._outcome[0], self._outcome[1]


class Box:
    """A read-only root with an empty /w and /tmp, its own user and its own namespaces."""

    def __init__(
        self, starter: Starter, number: int, size: int, inodes: int, host_name: str
    ) -> None:
        self.host_name = host_name
        self.outputs: list[int] = []
        """The files that go to the host when its program has ended."""
        self._starter = starter
        self._keepers: dict[int, object] = {}
        """With the stack of each."""
        path = f"/boxes/{number}"
        os.mkdir(path)
        # An overlay of its own gives the box inodes of its own, so not even file locks are shared.
        linux.mount("overlay", path, "xino=on,lowerdir=/skeleton:/image")
        for name in ("w", "tmp"):
            linux.mount("tmpfs", f"{path}/{name}", f"size={size},nr_inodes={inodes},mode=777")
        system.make_devices(f"{path}/dev")
        self.tree = Tree(path, _FIRST_UID + number)

    def start(self, arguments: list[str], fds: list[int]) -> tuple[int, int, int]:
        """Start launch in a new process namespace. Return its process, start and error number."""
        stack = (ctypes.c_char * _KEEPERS_STACK)()
        try:
            self._keepers[self._starter.keeper(self.tree.user, stack)] = stack
            return self._starter.program(arguments, fds)
        finally:
            self._starter.leave()

    def remove(self) -> None:
        for keeper in self._keepers:
            os.kill(keeper, signal.SIGKILL)
        self.tree.close()
        linux.unmount(self.tree.path)
        os.rmdir(self.tree.path)
