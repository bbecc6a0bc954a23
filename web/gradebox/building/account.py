"""Finds the user of a container image, whose place the machine's user takes."""

import re
from dataclasses import dataclass

from gradebox.building.steps import BuildError

_NAME = re.compile(r"[A-Za-z_][\w.-]{0,31}", re.ASCII)
_HOME = re.compile(r"(/(?!\.\.?(/|$))[^/:\n\0]+)+")


@dataclass(frozen=True)
class Account:
    name: str | None
    """None for root, whose name stays root's, and for an id that has none."""
    home: str | None
    uid: int
    gids: tuple[int, ...]
    """Its own group first."""


def _rows(table: str, width: int) -> list[list[str]]:
    rows = (line.split(":") for line in table.splitlines())
    return [row for row in rows if len(row) >= width and row[2].isdecimal()]


def has_user(passwd: str, name: str) -> bool:
    return any(row[0] == name for row in _rows(passwd, 6))


def find(wanted: str, passwd: str, group: str, home: str | None) -> Account:
    """Read USER[:GROUP], by names or numbers, as Docker does. `home` is the image's $HOME."""
    user, _, own_group = wanted.partition(":")
    user, groups = user or "0", _rows(group, 4)
    row = next((row for row in _rows(passwd, 6) if user in (row[0], row[2])), None)
    if not row and not user.isdecimal() and user != "root":
        raise BuildError(f"the image has no user {user[:40]!r}; name another with --user")
    name, _, uid, gid, _, folder, *_ = row or ["", "", user.replace("root", "0"), "0", "", ""]
    gid = next((row[2] for row in groups if row[0] == own_group), own_group or gid)
    if not gid.isdecimal():
        raise BuildError(f"the image has no group {gid[:40]!r}; name another with --user")
    others = [int(row[2]) for row in groups if name and name in row[3].split(",")]
    folder = (home or folder).rstrip("/")
    return Account(
        name if int(uid) and _NAME.fullmatch(name) else None,
        folder if _HOME.fullmatch(folder) else None,
        int(uid),
        (int(gid), *others),
    )
