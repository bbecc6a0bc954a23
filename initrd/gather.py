"""Copies the agent, and the parts of the standard library that it imports, as bytecode.

Run by the initrd's own Python, since bytecode belongs to one version: gather.py ROOTFS OUTPUT
"""

import os
import sys


def main(source: str, output: str) -> None:
    sys.path.append(source)
    from agent.main import LATE_IMPORTS

    for name in LATE_IMPORTS:
        __import__(name)
    files = {name: getattr(module, "__file__", None) for name, module in sys.modules.items()}

    import py_compile
    import shutil

    for name, path in files.items():
        if path and name != "__main__":
            base = source if name.split(".")[0] == "agent" else os.path.dirname(os.__file__)
            relative = os.path.relpath(path, base)
            target = os.path.join(output, relative)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            if path.endswith(".py"):
                py_compile.compile(path, f"{target}c", relative, doraise=True, optimize=2)
            else:
                shutil.copy(path, target)


if __name__ == "__main__":
    main(*sys.argv[1:])
