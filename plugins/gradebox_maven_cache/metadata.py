"""Merges the maven-metadata.xml that several repositories have at one path."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, tostring

MAX_SIZE = 8 << 20


def parse(data: bytes) -> Element | None:
    """Return None for anything but metadata, such as a proxy's error page."""
    if len(data) > MAX_SIZE or b"<!ENTITY" in data.replace(b"\0", b""):
        return None
    try:
        root = fromstring(data)
    except (ParseError, ValueError, LookupError):
        return None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root if root.tag == "metadata" else None


def merge(documents: Sequence[Element]) -> bytes:
    """List all versions and plugins. Of a snapshot, take the build that was published last."""
    merged = max(documents, key=lambda root: root.findtext("versioning/lastUpdated") or "")
    for above, item, name in (
        ("versioning/versions", "version", "."),
        ("plugins", "plugin", "prefix"),
    ):
        found = [element for root in documents for element in root.iterfind(f"{above}/{item}")]
        if unique := {(element.findtext(name) or "").strip(): element for element in found[::-1]}:
            _ensure(merged, above)[:] = [unique[key] for key in sorted(unique, key=_order)]
    for path in ("versioning/release", "versioning/latest"):
        if named := [text.strip() for root in documents if (text := root.findtext(path))]:
            _ensure(merged, path).text = max(named, key=_order)
    xml: bytes = tostring(merged, encoding="utf-8")
    return xml


def _ensure(element: Element, path: str) -> Element:
    for tag in path.split("/"):
        found = element.find(tag)
        element = SubElement(element, tag) if found is None else found
    return element


def _order(version: str) -> list[tuple[int, int, str]]:
    """Numbers by their value, and 1.0-rc1 before 1.0 before 1.0.1."""
    words = re.findall(r"[0-9]{1,18}|[a-z]+", version.lower())
    return [*((2, int(w), "") if w.isdigit() else (0, 0, w) for w in words), (1, 0, "")]
