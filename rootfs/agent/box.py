"""A box: a private view of the image for one program, so that a machine can be used again."""

import os
import signal
from _collections_abc import Iterator
from contextlib import contextmanager

from agent import linux, system
from agent.tree import Tree

_FIRST_UID = 10_000


class Box:
    """A read-only root with an empty /w and /tmp, its own user and its own namespaces."""

    def __init__(self, number: int, size: int, inodes: int, host_name: str) -> None:
        self.host_name = host_name
        self._keeper = 0
        path = f"/boxes/{number}"
        os.mkdir(path)
        # An overlay of its own gives the box inodes of its own, so not even file locks are shared.
        linux.mount("overlay", path, "xino=on,lowerdir=/skeleton:/image")
        for name in ("w", "tmp"):
            linux.mount("tmpfs", f"{path}/{name}", f"size={size},nr_inodes={inodes},mode=777")
        system.make_devices(f"{path}/dev")
        self.tree = Tree(path, _FIRST_UID + number)

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Put the children started meanwhile in a new process namespace."""
        ours = os.open("/proc/self/ns/pid", os.O_RDONLY)
        os.unshare(os.CLONE_NEWPID)
        try:
            # Process 1 only has to stay. It inherits the ignored SIGCHLD, which reaps orphans.
            handler = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
            # With the user's real id it can be signalled, to no effect, as a container's can. It
            # starts with another effective id, so the user can neither see nor trace it.
            os.setresuid(self.tree.user, 0, 0)
            try:
                self._keeper = os.posix_spawn("/bin/busybox", ["sleep", "2147483647"], {})
            finally:
                os.setresuid(0, 0, 0)
            signal.signal(signal.SIGCHLD, handler)
            yield
        finally:
            os.setns(ours, os.CLONE_NEWPID)
            os.close(ours)

    def remove(self) -> None:
        if self._keeper:
            os.kill(self._keeper, signal.SIGKILL)
        self.tree.close()
        linux.unmount(self.tree.path)
        os.rmdir(self.tree.path)
