"""Which web host holds which session. An entry lasts only while its holder renews it."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import redis

from gradebox.storage.database import key

_LASTS = 15
RENEW_EVERY = _LASTS / 5


class Elsewhere(Exception):
    """The request is one for the host at `url`."""

    def __init__(self, url: str) -> None:
        self.url = url


class Directory:
    def __init__(self, connection: redis.Redis, own_url: str) -> None:
        self._redis: Any = connection
        self._own_url = own_url

    def look_up(self, name: str) -> None:
        """Raise Elsewhere if another host has it."""
        holder = self._redis.get(key("session", name))
        if holder and holder.decode() != self._own_url:
            raise Elsewhere(holder.decode())

    def claim(self, name: str) -> None:
        """Raise Elsewhere if another host was first."""
        if not self._redis.set(key("session", name), self._own_url, ex=_LASTS, nx=True):
            self.look_up(name)

    def renew(self, names: Iterable[str]) -> None:
        batch = self._redis.pipeline(transaction=False)
        for name in names:
            batch.set(key("session", name), self._own_url, ex=_LASTS)
        with suppress(redis.RedisError):
            batch.execute()

    def forget(self, names: Iterable[str]) -> None:
        with suppress(redis.RedisError):
            self._redis.delete(*(key("session", name) for name in names))
