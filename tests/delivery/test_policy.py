"""Where a notification may go. Nothing here is sent to any address but a test's own."""

import socket
from contextlib import nullcontext

import pytest

from gradebox.addresses.allow_list import HostPattern
from gradebox.delivery import policy, sending
from gradebox.errors import BadRequest
from tests.support.service import settings_in

ALLOWED = [HostPattern.parse(entry) for entry in (".uni.example", "tmc.example:8443", "10.0.0.7")]


@pytest.mark.parametrize(
    "url",
    [
        *("http://169.254.169.254/", "http://[fe80::1]/", "http://[::ffff:169.254.1.1]/"),
        *("http://2852039166/", "http://0xa9.0xfe.0xa9.0xfe/", "http://[fd00:ec2::254]/"),
        *("file:///etc/passwd", "gopher://a.example/", "http://", "http://a.example/\r\nX: y"),
    ],
)
def test_refused_whatever_the_settings(url):
    with pytest.raises(BadRequest):
        policy.check_url(url, [])


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://a.b.UNI.example./r", True),
        ("http://uni.example", True),
        ("https://tmc.example:8443", True),
        ("http://10.0.0.7:3000", True),
        ("https://tmc.example", False),
        ("http://eviluni.example", False),
        ("http://uni.example@evil.example", False),
        ("http://evil.example#.uni.example", False),
    ],
)
def test_the_list_of_allowed_hosts(url, allowed):
    assert any(pattern.matches(*policy.place_of(url)) for pattern in ALLOWED) == allowed
    policy.check_url(url, [])
    with nullcontext() if allowed else pytest.raises(BadRequest, match="notify_allowed_hosts"):
        policy.check_url(url, ALLOWED)


def resolving_to(monkeypatch, *addresses):
    """Give each lookup of a name the next address, and record the connections in place of them."""
    answers, connections, real = iter(addresses), [], socket.getaddrinfo

    def look_up(host, port, **options):
        return real(host if "flags" in options else next(answers), port, **options)

    def connect(address, _timeout):
        connections.append(address)
        raise ConnectionRefusedError

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(socket, "create_connection", connect)
    return connections


def test_a_name_that_leads_to_a_link_local_address_is_refused_for_good(monkeypatch, tmp_path):
    connections = resolving_to(monkeypatch, "169.254.169.254")
    answer = sending.post("http://name.example/", {}, b"", settings_in(tmp_path))
    assert answer.final and "link-local" in answer.summary and not connections


def test_the_address_checked_is_the_address_connected_to(monkeypatch, tmp_path):
    connections = resolving_to(monkeypatch, "192.0.2.1", "169.254.169.254")
    sending.post("http://name.example/", {}, b"", settings_in(tmp_path))
    assert connections == [("192.0.2.1", 80)]
