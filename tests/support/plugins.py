"""Plugins from a third party."""

import re


def install(folder, name, source, plugin):
    """Return the environment in which a service finds it."""
    (folder / f"{name}.py").write_text(source)
    (info := folder / f"{name}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[gradebox.plugins]\n{name} = {name}:{plugin}\n")
    return {"PYTHONPATH": str(folder)}


def example_in(page):
    return re.search(r"```python\n(.*?)```", page.read_text(), re.S)[1]
