"""How the web hosts of one service reach each other."""

import logging
import socket
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from gradebox.addresses.urls import own_url
from gradebox.settings import Settings

log = logging.getLogger(__name__)


def url_for_peers(settings: Settings, host: str, port: int) -> str:
    """One that listens on all its addresses names the one from which it reaches Redis."""
    if settings.peer_url:
        return settings.peer_url
    outward = _address_towards(settings.redis_url or "")
    if outward and ip_address(host).is_unspecified:
        host = outward
    elif outward and settings.storage_url and ip_address(host).is_loopback:
        log.warning("other web hosts cannot reach this one's sessions at %s; set peer_url", host)
    return own_url(host, port)


def _address_towards(url: str) -> str:
    """Return "" if the server is on this host. Connecting a datagram socket sends nothing."""
    parts = urlsplit(url)
    with suppress(OSError):
        if parts.hostname:
            family, kind, *_, to = socket.getaddrinfo(parts.hostname, 1, type=socket.SOCK_DGRAM)[0]
            with socket.socket(family, kind) as probe:
                probe.connect(to)
                address = str(probe.getsockname()[0])
            return "" if ip_address(address).is_loopback else address
    return ""
