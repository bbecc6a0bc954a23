"""The files that ship beside the code. In a checkout these are links to its top-level folders."""

from pathlib import Path

_DATA = Path(__file__).parents[1] / "data"

DEFAULT_SETTINGS = _DATA / "site.defaults.yml"
EXAMPLES = _DATA / "examples"
INITRD = _DATA / "initrd"
KERNEL = _DATA / "uml"
ROOTFS = _DATA / "rootfs"
RECIPES = ROOTFS / "images"
RUNNERS = ROOTFS / "runners"
SORNA_KERNELS = ROOTFS / "kernels"
