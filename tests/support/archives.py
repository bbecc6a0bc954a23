"""Archives for tests."""

import io
import tarfile


def member(name, kind=tarfile.REGTYPE, link="", mode=0o755):
    info = tarfile.TarInfo(name)
    info.type, info.linkname, info.mode = kind, link, mode
    return info


def tar(*entries, **options):
    """Each entry is a dict from names (or members) to contents."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", **options) as archive:
        for name, content in (pair for entry in entries for pair in entry.items()):
            info = member(name) if isinstance(name, str) else name
            data = content.encode() if isinstance(content, str) else content
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def script(text, **files):
    return tar({"tmc-run": f"#!/bin/bash\n{text}\n"}, files)
