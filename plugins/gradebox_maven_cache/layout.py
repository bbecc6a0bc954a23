"""What the paths in a Maven repository mean."""

import fnmatch
import re

METADATA = "maven-metadata.xml"
_LOCAL_METADATA = "maven-metadata-central.xml"
_PART = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.+~-]{0,199}")
_MAX_PARTS = 24


def is_artifact_path(path: str) -> bool:
    """Allow what Maven's layout has: GROUP/ARTIFACT/VERSION/ARTIFACT-..., and metadata."""
    parts = path.split("/")
    if not (2 <= len(parts) <= _MAX_PARTS and all(map(_PART.fullmatch, parts))):
        return False
    if parts[-1] == METADATA:
        return True
    return len(parts) >= 4 and parts[-1].startswith(f"{parts[-3]}-{parts[-2].split('SNAPSHOT')[0]}")


def local_name(path: str) -> str:
    """A local repository keeps metadata under the name of the repository that it came from."""
    return path.removesuffix(METADATA) + _LOCAL_METADATA if is_metadata(path) else path


def is_metadata(path: str) -> bool:
    return path.rpartition("/")[2] in (METADATA, _LOCAL_METADATA)


def is_plain_snapshot(path: str) -> bool:
    """It has no time in its name, so a repository may replace it."""
    return "-SNAPSHOT" in path.rpartition("/")[2]


def can_change(path: str) -> bool:
    return is_metadata(path) or is_plain_snapshot(path)


def coordinates(path: str) -> str:
    """Return GROUP:ARTIFACT:VERSION. Metadata about all versions has none."""
    parts = path.split("/")[:-1]
    if is_metadata(path) and not parts[-1].endswith("SNAPSHOT"):
        parts.append("")
    return ":".join([".".join(parts[:-2]), *parts[-2:]])


def matches(path: str, pattern: str) -> bool:
    """A pattern is GROUP, GROUP:ARTIFACT or GROUP:ARTIFACT:VERSION, and may have * and ?."""
    return all(map(fnmatch.fnmatchcase, coordinates(path).split(":"), pattern.split(":")))
