"""Network namespaces that a test makes, with no way out of them."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from gradebox.system.tools import find, tied_to_us
from tests.support.waiting import until

_INSIDE = "TESTS_IN_OWN_NETWORK"
_UNSHARE = ["unshare", "--net"]


def ip(*words, inside=()):
    subprocess.run([*inside, find("ip"), *map(str, words)], check=True)


def is_isolated(request):
    """Run the calling test again in a namespace that has only loopback; True in that run."""
    if os.environ.get(_INSIDE):
        ip("link", "set", "lo", "up")
        return True
    rights = ["--user", "--map-current-user", "--keep-caps"] if os.geteuid() else []
    command = [*_UNSHARE, *rights, sys.executable, "-m", "pytest", "-qp", "no:cacheprovider"]
    env = {**os.environ, _INSIDE: "1"}
    options = {"cwd": Path(__file__).parents[2], "env": env, "text": True, "capture_output": True}
    run = subprocess.run(tied_to_us([*command, request.node.nodeid]), **options)
    assert run.returncode == 0 and "1 passed" in run.stdout, run.stdout + run.stderr
    return False


WITHOUT_RIGHTS = ["setpriv", "--ambient-caps=-all"]
"""bubblewrap refuses to run for an ordinary user who holds capabilities."""


@contextmanager
def other_host(number):
    """Yield the prefix for commands in a namespace that sees ours as 10.0.NUMBER.1."""
    with subprocess.Popen(tied_to_us([*_UNSHARE, "sleep", "600"])) as keeper:
        try:
            until(
                lambda: (
                    os.readlink(f"/proc/{keeper.pid}/ns/net") != os.readlink("/proc/self/ns/net")
                )
            )
            inside = ["nsenter", f"--net=/proc/{keeper.pid}/ns/net"]
            ip("link", "add", f"host{number}", "type", "veth", "peer", "eth0", "netns", keeper.pid)
            for device, end, where in ((f"host{number}", 1, ()), ("eth0", 2, inside)):
                ip("address", "add", f"10.0.{number}.{end}/24", "dev", device, inside=where)
                ip("link", "set", device, "up", inside=where)
            ip("link", "set", "lo", "up", inside=inside)
            ip("route", "add", "default", "via", f"10.0.{number}.1", inside=inside)
            yield [*inside, *WITHOUT_RIGHTS]
        finally:
            keeper.kill()


@contextmanager
def cut_off(number, prefix):
    """Leave an `other_host` no way to any address but 10.0.NUMBER.1."""
    inside = prefix[: -len(WITHOUT_RIGHTS)]
    ip("route", "delete", "default", inside=inside)
    yield
    ip("route", "add", "default", "via", f"10.0.{number}.1", inside=inside)
