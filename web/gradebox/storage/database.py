"""The connection to Redis, and the scripts that change it atomically."""

import json
from pathlib import Path
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

PREFIX = "gradebox:"


def connect(url: str) -> redis.Redis:
    """Fail quickly. The one retry replaces a stale connection, so every write must bear it."""
    return redis.Redis.from_url(
        url,
        socket_connect_timeout=1,
        socket_timeout=2,
        retry=Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
        max_connections=4096,
    )


def durability_problem(connection: redis.Redis) -> str:
    """Say how this Redis could lose an accepted task, if it lets us see that."""
    wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
    try:
        found: Any = {name: connection.config_get(name).get(name) for name in wanted}
    except redis.ResponseError:
        return ""
    wrong = [f"{name} {value}" for name, value in wanted.items() if found[name] != value]
    return f"Redis can lose accepted tasks; give it: {', '.join(wrong)}" if wrong else ""


class Script:
    """A Lua file that ends in a table `calls` of functions, each from JSON to JSON."""

    def __init__(self, connection: redis.Redis, path: Path) -> None:
        prelude = f"""
            local function key(...) return "{PREFIX}" .. table.concat({{...}}, ":") end
            local clock = redis.call("TIME")
            local now = clock[1] + clock[2] / 1e6
        """
        ending = "return cjson.encode(calls[ARGV[1]](cjson.decode(ARGV[2]), ARGV[3]))"
        self._script = connection.register_script(prelude + path.read_text() + ending)

    def __call__(self, name: str, blob: bytes | str = b"", /, **arguments: object) -> Any:
        return json.loads(self._script(args=[name, json.dumps(arguments), blob]))


def key(*parts: object) -> str:
    return PREFIX + ":".join(map(str, parts))
