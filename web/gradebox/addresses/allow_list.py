"""An operator's list of hosts, as notify_allowed_hosts and network.allowed_hosts write it."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

_LABEL = r"[a-z0-9_](?:[a-z0-9_-]{0,62})"
NAME = rf"{_LABEL}(?:\.{_LABEL})*"
_ENTRY = re.compile(rf"(?:(?P<name>\.?{NAME})\.?|\[(?P<v6>[0-9a-f:.]+)\])(?::(?P<port>\d{{1,5}}))?")


@dataclass(frozen=True)
class HostPattern:
    host: str
    """A name, an address, or a dot and a domain, which stands for it and all below it."""
    port: int | None = None

    @classmethod
    def parse(cls, text: object) -> "HostPattern":
        if isinstance(text, cls):
            return text
        entry = str(text).strip().lower().removeprefix("*")
        if is_address(entry):
            return cls(str(ipaddress.ip_address(entry)))
        match = _ENTRY.fullmatch(entry)
        port = int(match["port"]) if match and match["port"] else None
        if not match or (port is not None and not 0 < port < 65536):
            raise ValueError("write a name, a .suffix, an address or host:port, not a URL")
        return cls(match["name"] or str(ipaddress.IPv6Address(match["v6"])), port)

    def matches(self, host: str, port: int) -> bool:
        host = str(ipaddress.ip_address(host)) if is_address(host) else host.lower().rstrip(".")
        if self.port not in (None, port):
            return False
        if self.host.startswith("."):
            return not is_address(host) and f".{host}".endswith(self.host)
        return host == self.host

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}" if self.port else host


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return "%" not in host


AllowedHost = Annotated[HostPattern, PlainValidator(HostPattern.parse), PlainSerializer(str)]
