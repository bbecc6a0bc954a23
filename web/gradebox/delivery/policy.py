"""Where a notification may be sent."""

import ipaddress
import socket
from collections.abc import Sequence
from contextlib import suppress

from gradebox.addresses.allow_list import HostPattern
from gradebox.addresses.urls import MAX_URL, place_of, receiver_of
from gradebox.errors import BadRequest

__all__ = ["MAX_URL", "check_address", "check_url", "place_of", "receiver_of"]

_NAT64 = ipaddress.ip_network("64:ff9b::/96")
# Cloud metadata services that are not at a link-local address.
_METADATA = {ipaddress.ip_address("fd00:ec2::254"), ipaddress.ip_address("100.100.100.200")}


def check_url(url: str, allowed: Sequence[HostPattern]) -> None:
    """Refuse what can be refused without looking the name up."""
    host, port = place_of(url)
    if allowed and not any(pattern.matches(host, port) for pattern in allowed):
        raise BadRequest(f"notify: {receiver_of(url)} is not in notify_allowed_hosts")
    with suppress(socket.gaierror):
        for *_, address in socket.getaddrinfo(host, port, flags=socket.AI_NUMERICHOST):
            check_address(str(address[0]))


def check_address(text: str) -> None:
    address = ipaddress.ip_address(text.partition("%")[0])
    if address.version == 6 and (address.ipv4_mapped or address in _NAT64):
        address = ipaddress.IPv4Address(address.packed[-4:])
    if address.is_link_local or address.is_multicast or address in _METADATA:
        raise BadRequest(f"notify: {address} is a link-local, multicast or metadata address")
