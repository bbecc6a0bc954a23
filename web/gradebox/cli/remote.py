"""Finds the service that a command is to talk to."""

from pathlib import Path

from gradebox.addresses.urls import own_url
from gradebox.client import Client
from gradebox.settings import load


def address(config: Path | None, url: str | None, api_key: str | None) -> tuple[str, str | None]:
    """The settings' key goes only to the settings' service."""
    if url:
        return url, api_key
    settings = load(config)
    url = own_url(settings.http_host, settings.http_port)
    return url, api_key or next(iter(settings.api_keys), None)


def connect(config: Path | None, url: str | None, api_key: str | None) -> Client:
    return Client(*address(config, url, api_key))
