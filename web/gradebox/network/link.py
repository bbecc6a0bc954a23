"""Joins a machine to the proxy: its TAP device, and the settings that its programs need."""

import os
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gradebox.machine.frames import MachineError
from gradebox.network.relay import Relay
from gradebox.pooling.host import Link

PROXY_PORT = 3128
_PATIENCE = 20
_DIRECT = ("localhost", "127.0.0.1", "gradebox")


def make_tap(address: str) -> tuple[int, socket.socket, socket.socket]:
    """Return a TAP device in a new namespace, and the web and name listeners at its address."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        helper = Path(__file__).with_name("namespace.py")
        command = [
            sys.executable,
            "-IS",
            str(helper),
            str(theirs.fileno()),
            address,
            str(PROXY_PORT),
        ]
        try:
            made = subprocess.run(
                command,
                pass_fds=[theirs.fileno()],
                capture_output=True,
                text=True,
                timeout=_PATIENCE,
            )
        except subprocess.TimeoutExpired:
            raise MachineError(f"making a TAP device took more than {_PATIENCE} s") from None
        ours.settimeout(_PATIENCE)
        if made.returncode:
            raise MachineError(f"cannot make a TAP device: {made.stderr.strip()}")
        _, (tap, web, names), *_ = socket.recv_fds(ours, 1, 3, socket.MSG_CMSG_CLOEXEC)
    return tap, socket.socket(fileno=web), socket.socket(fileno=names)


@contextmanager
def linked(
    subnet: int, ports: tuple[int, int | None], note: Callable[[bytes], None]
) -> Iterator[Link]:
    proxy = f"192.168.{subnet}.1"
    tap, web, names = make_tap(proxy)
    try:
        with Relay(web, names, ports, note):
            env = dict.fromkeys(("http_proxy", "https_proxy"), f"http://{proxy}:{PROXY_PORT}")
            env["no_proxy"] = ",".join(_DIRECT)
            env |= {name.upper(): value for name, value in env.items()}
            yield Link(tap, f"192.168.{subnet}.2", env, _setup(proxy, has_dns=bool(ports[1])))
    finally:
        os.close(tap)


def _setup(proxy: str, has_dns: bool) -> str:
    """Java and Maven ignore the proxy variables, so their own files have to name it."""
    direct = "|".join(_DIRECT)
    java = "".join(
        f"{scheme}.proxyHost={proxy}\\n{scheme}.proxyPort={PROXY_PORT}\\n"
        for scheme in ("http", "https")
    )
    maven = "".join(
        f"<proxy><id>{scheme}</id><protocol>{scheme}</protocol><host>{proxy}</host>"
        f"<port>{PROXY_PORT}</port><nonProxyHosts>{direct}</nonProxyHosts></proxy>"
        for scheme in ("http", "https")
    )
    return f"""
        for file in /etc/java-*/net.properties /opt/java/*/conf/net.properties; do
            [ ! -f "$file" ] || printf '\\n{java}http.nonProxyHosts={direct}\\n' >> "$file"
        done
        for file in /usr/share/maven/conf/settings.xml /opt/*maven*/conf/settings.xml; do
            [ ! -f "$file" ] || sed -i --follow-symlinks 's#<proxies>#&{maven}#' "$file"
        done
        {f"echo nameserver {proxy} > /etc/resolv.conf" if has_dns else ""}
    """
