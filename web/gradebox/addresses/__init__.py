"""Hosts and URLs that operators and clients name."""
