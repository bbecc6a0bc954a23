"""Writes the operator's policy as Squid and dnsmasq read it."""

from urllib.parse import quote, unquote, urlsplit

from gradebox.addresses.allow_list import HostPattern, is_address
from gradebox.settings.model import Network

HOSTS_FILE = "/hosts"

_LINK_LOCAL = ("169.254.0.0/16", "fe80::/10", "fd00:ec2::254/128", "100.100.100.200/32")
_NOT_PUBLIC = (
    *("0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "172.16.0.0/12", "192.0.0.0/24"),
    *("192.0.2.0/24", "192.88.99.0/24", "192.168.0.0/16", "198.18.0.0/15", "198.51.100.0/24"),
    *("203.0.113.0/24", "224.0.0.0/3", "::/128", "::1/128", "64:ff9b::/96", "64:ff9b:1::/48"),
    *("100::/64", "2001::/23", "2001:db8::/32", "2002::/16", "fc00::/7", "fec0::/10", "ff00::/8"),
)
_SQUID = f"""
pid_filename none
hosts_file {HOSTS_FILE}
visible_hostname gradebox
cache deny all
cache_mem 0
access_log none
cache_log /dev/null
netdb_filename none
pinger_enable off
max_filedescriptors 4096
shutdown_lifetime 0 seconds
forwarded_for delete
httpd_suppress_version_string on
# One request to a connection, so that the relay can tell which was refused.
client_persistent_connections off
acl tunnel method CONNECT
acl plain proto HTTP
acl web_ports port 80 443
acl link_local dst {" ".join(_LINK_LOCAL)}
acl not_public dst {" ".join(_NOT_PUBLIC)}
http_access deny manager
http_access deny !tunnel !plain
"""


def squid(network: Network, port: int) -> str:
    lines = [f"http_port 127.0.0.1:{port}", _SQUID]
    for number, pattern in enumerate(network.allowed_hosts):
        lines += _allow(f"allowed{number}", pattern)
    if not network.allowed_hosts:
        lines.append("http_access allow web_ports !link_local !not_public")
    lines.append("http_access deny all")
    if network.upstream_proxy:
        lines += [_parent(network.upstream_proxy), "never_direct allow all"]
    return "\n".join(lines) + "\n"


def _allow(name: str, pattern: HostPattern) -> list[str]:
    # With -n a name is looked up only once it is known to be allowed, so lookups carry no data out.
    kind = "dst" if is_address(pattern.host) else "dstdomain"
    return [
        f"acl {name} {kind} -n {pattern.host}",
        f"acl {name}_ports port {pattern.port or '80 443'}",
        f"http_access allow {name} {name}_ports !link_local",
    ]


def _parent(url: str) -> str:
    parts = urlsplit(url)
    line = f"cache_peer {parts.hostname} parent {parts.port or 3128} 0 default"
    line += " no-query no-digest no-netdb-exchange"
    if parts.username is not None:
        account = (quote(unquote(word), safe="") for word in (parts.username, parts.password or ""))
        line += f" login={':'.join(account)}"
    return line


def hosts(network: Network, system_hosts: str) -> str:
    fixed = "".join(f"{address} {name}\n" for name, address in network.hosts.items())
    return f"{system_hosts}\n{fixed}"


def dnsmasq(network: Network, port: int) -> str:
    lines = [f"port={port}", "listen-address=127.0.0.1", "bind-interfaces", "no-hosts", "pid-file="]
    names = {pattern.host for pattern in network.allowed_hosts if not is_address(pattern.host)}
    lines += ["address=/#/"] if network.allowed_hosts else ["stop-dns-rebind", "domain-needed"]
    for name in sorted(names - set(network.hosts)):
        lines.append(f"server=/{name.lstrip('.')}/#")
    for name in sorted(names):
        if not any(f".{name}".endswith(other) for other in names if other.startswith(".")):
            lines.append(f"address=/*.{name}/")  # dnsmasq's rule for a name covers those below it.
    for name, address in network.hosts.items():
        if any(HostPattern(allowed).matches(name, 0) for allowed in names):
            lines += [f"host-record={name},{address}", f"local=/{name}/"]
    return "\n".join(lines) + "\n"
