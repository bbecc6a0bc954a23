"""Build products, named by a hash of their inputs."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gradebox.building.steps import say
from gradebox.system import durable, locks


def digest(*inputs: str | Path) -> str:
    """Hash words, and the names and contents of files and folders."""
    total = hashlib.sha256()
    for item in inputs:
        if isinstance(item, str):
            total.update(hashlib.sha256(item.encode()).digest())
            continue
        for path in sorted(item.rglob("*")) if item.is_dir() else [item]:
            if path.is_file() and "__pycache__" not in path.parts:
                total.update(hashlib.sha256(os.fsencode(path.relative_to(item))).digest())
                with path.open("rb") as file:
                    total.update(hashlib.file_digest(file, "sha256").digest())
    return total.hexdigest()[:16]


@contextmanager
def workshop(product: Path) -> Iterator[Path]:
    """Give one builder at a time an empty folder beside the product."""
    prefix = f".{product.name}+"

    def announce() -> None:
        say(f"Waiting for another build of {product.name} ...")

    with locks.locked(product.with_name(f".{product.name}.lock"), announce):
        for abandoned in product.parent.glob(f"{prefix}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        with tempfile.TemporaryDirectory(
            prefix=prefix, dir=product.parent, ignore_cleanup_errors=True
        ) as folder:
            yield Path(folder)


def cached(product: Path, build: Callable[[Path], Path]) -> Path:
    """Return `product`. If it is missing, `build` gets a work folder and returns what it made."""
    if not product.exists():
        with workshop(product) as folder:
            if not product.exists():
                durable.publish(build(folder), product)
    return product
