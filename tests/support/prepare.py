"""Installs and builds all that the tests need, so that no test has to reach a mirror."""

import os
import platform
from pathlib import Path

from gradebox.building import rootfs, setup
from gradebox.settings import load
from gradebox.system import resources, tools

PROGRAMS = (
    *("redis-server", "squid", "dnsmasq", "chromium", "chromedriver", "systemd-analyze"),
    *("ip", "openssl", "git", "nginx", "promtool", "/usr/include/gtest/gtest.h"),
)
RECIPES = (
    resources.EXAMPLES / "sorna-kernel" / "calculator.yml",
    Path(__file__).parents[1] / "building" / "course" / "course.yml",
    Path(__file__).parents[1] / "building" / "course" / "advanced.yml",
    Path(__file__).parents[1] / "assignments" / "node.yml",
)
ISOLATIONS = ("uml", "qemu") if platform.machine() == "x86_64" else ("qemu",)


def main():
    hosts = [load(Path(os.devnull), {**os.environ, "GRADEBOX_ISOLATION": i}) for i in ISOLATIONS]
    needed = [*PROGRAMS, *(name for settings in hosts for name in setup.needed_programs(settings))]
    setup.install_packages(tools.missing_packages(needed))
    for settings in hosts:
        setup.build_machine(settings)
    for name in ("default", "datascience"):
        setup.build_image(hosts[0], name, refresh=True)
    for recipe in RECIPES:
        rootfs.build(hosts[0], recipe)


if __name__ == "__main__":
    main()
