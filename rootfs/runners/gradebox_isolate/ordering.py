"""Has pytest run the hidden tests last.

The student's code remembers what it was given. After a hidden test, it could quote that in the
message of a visible one.
"""

from __future__ import annotations

import json
import sys
from fnmatch import fnmatchcase
from typing import Any


class _Plugin:
    def pytest_collection_finish(self, session: Any) -> None:
        with open("/run/gradebox/hidden", encoding="utf-8") as file:
            patterns = json.load(file)

        def is_hidden(item: Any) -> bool:
            path, *inner = item.nodeid.split("::")
            parts = [*path[: -len(".py")].split("/"), *inner]
            names = [".".join(parts[start:]) for start in range(len(parts))]
            names += [*parts, *(name.partition("[")[0] for name in names)]
            return any(name == one or fnmatchcase(name, one) for name in names for one in patterns)

        session.items.sort(key=is_hidden)


def put_hidden_tests_last() -> None:
    """Find pytest among our callers. A variable that names a plugin would not outlast `env -i`."""
    frame: Any = sys._getframe()
    while frame:
        if frame.f_globals.get("__name__", "").startswith("_pytest."):
            owner = frame.f_locals.get("self")
            manager = getattr(getattr(owner, "config", owner), "pluginmanager", None)
            if manager:
                manager.register(_Plugin())
                return
        frame = frame.f_back
