"""Copies the agent, and the parts of the standard library that it imports, as bytecode.

Run by the initrd's own Python, since bytecode belongs to one version: gather.py ROOTFS OUTPUT
"""

import os
import sys


def main(source: str, output: str) -> None:
    library = os.path.dirname(os.__file__)
    # That package's own __init__ imports half of the standard library, so it is passed over.
    inflate64 = os.path.join(os.path.dirname(library), "python3", "dist-packages", "inflate64")
    sys.path += [source, inflate64]
    from agent.main import LATE_IMPORTS

    for name in LATE_IMPORTS:
        __import__(name)
    files = {name: getattr(module, "__file__", None) for name, module in sys.modules.items()}

    import py_compile
    import shutil

    for name, path in files.items():
        if path and name != "__main__":
            base = {"agent": source, "_inflate64": inflate64}.get(name.split(".")[0], library)
            relative = os.path.relpath(path, base)
            target = os.path.join(output, relative)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            if path.endswith(".py"):
                py_compile.compile(path, f"{target}c", relative, doraise=True, optimize=2)
            else:
                shutil.copy(path, target)


if __name__ == "__main__":
    main(*sys.argv[1:])
