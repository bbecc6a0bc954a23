"""A task's only way out.

    guest ─ TAP ─ a network namespace that holds nothing else ─ relay ─ Squid or dnsmasq

The relay's listening sockets are made inside that namespace and used from outside it, so there is
no route, bridge or firewall rule, and the namespace ends with its last open file.
"""
