"""The server that a URL names."""

from urllib.parse import urlsplit

from gradebox.addresses.allow_list import HostPattern
from gradebox.errors import BadRequest

MAX_URL = 4096
_PORTS = {"http": 80, "https": 443}


def place_of(url: str) -> tuple[str, int]:
    if len(url) > MAX_URL or not url.isprintable():
        raise BadRequest(f"notify: a URL has at most {MAX_URL} characters, all printable")
    try:
        parts = urlsplit(url)
        if parts.scheme in _PORTS and parts.hostname and " " not in parts.hostname:
            return parts.hostname.encode("idna").decode(), parts.port or _PORTS[parts.scheme]
    except ValueError:
        pass
    raise BadRequest("notify: write a URL that starts with http:// or https://")


def receiver_of(url: str) -> str:
    """Name the server behind a URL, without the path and password that the URL may hold."""
    return str(HostPattern(*place_of(url)))


def own_url(host: str, port: int) -> str:
    """Return where this host reaches a service that listens at `host`."""
    return f"http://{HostPattern({'0.0.0.0': '127.0.0.1', '::': '::1'}.get(host, host), port)}"
