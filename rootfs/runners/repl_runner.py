"""The REPL's interpreter, run in a machine: python3 -c THIS OPTIONS.

It starts as root in a box and does the imports. Then a process gives up root and serves one
request: this one, or with `fork` a child of it for each request. The parent never sees a request.
"""

import base64
import ctypes
import functools
import gc
import importlib
import io
import json
import linecache
import operator
import os
import pickle
import random
import select
import signal
import sys
import time
import traceback
import types
from contextlib import suppress
from typing import Any, NoReturn

import cloudpickle
import lz4.frame

REQUESTS, REPLIES, ORDERS, REPORTS = 3, 4, 5, 6
NOBODY = 65534
MARK_SIZE = 16
NEW_MOUNTS_IPC_AND_NETWORK = 0x00020000 | 0x08000000 | 0x40000000
REHEARSAL = '{"code": "print(end=str(1)[1:])", "state": null, "capture_state": true}'

options = json.loads(sys.argv.pop())
libc = ctypes.CDLL(None, use_errno=True)


def import_all() -> dict[str, Any]:
    names = {}
    for entry in options["imports"]:
        module, _, alias = entry.partition(" as ")
        names[alias or module.rpartition(".")[2]] = importlib.import_module(module)
    return names


def restore(state: str, namespace: dict[str, Any]) -> None:
    """cloudpickle would give the user's functions a copy of the globals, which misses changes."""

    def make_function(code: types.CodeType, own: dict[str, Any], *rest: Any) -> Any:
        return types.FunctionType(
            code, namespace if own.get("__name__") == "__main__" else own, *rest
        )

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            is_maker = module.startswith("cloudpickle") and name == "_make_function"
            return make_function if is_maker else super().find_class(module, name)

    namespace.update(Unpickler(io.BytesIO(lz4.frame.decompress(base64.b64decode(state)))).load())


class Caching:
    def __init__(self, cached: Any) -> None:
        self._parameters = cached.cache_parameters()

    def __reduce__(self) -> Any:
        return functools.lru_cache, (self._parameters["maxsize"], self._parameters["typed"])


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if type(value).__name__ == "_lru_cache_wrapper" and value.__module__ == "__main__":
            return operator.call, (Caching(value), value.__wrapped__)
        return super().reducer_override(value)


def pickled(value: object) -> bytes:
    """What is pickled only as its name in __main__ could not be restored, so it must fail now."""
    users, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        Pickler(buffer := io.BytesIO()).dump(value)
    finally:
        sys.modules["__main__"] = users
    return buffer.getvalue()


def unpicklable(namespace: dict[str, Any]) -> dict[str, str]:
    """Take these out of the namespace, so that a function which names one can still be kept."""
    values, found = dict(namespace), {}
    namespace.clear()
    namespace.update({name: value for name, value in values.items() if name.startswith("__")})
    for name in values.keys() - namespace.keys():
        try:
            pickled(values[name])
        except Exception as error:
            found[name] = str(error)[:200]
    namespace.update({name: value for name, value in values.items() if name not in found})
    return dict(sorted(found.items()))


def capture(namespace: dict[str, Any], left_out: dict[str, str]) -> str:
    names = [
        name
        for name, value in namespace.items()
        if not name.startswith("_") and not isinstance(value, types.ModuleType | io.IOBase)
    ]
    try:
        data = pickled({name: namespace[name] for name in names})
    except Exception:
        left_out.update(
            {name: why for name, why in unpicklable(namespace).items() if name in names}
        )
        data = pickled({name: namespace[name] for name in names if name not in left_out})
    if len(packed := lz4.frame.compress(data)) > options["max_state"]:
        raise ValueError(f"the state has {len(packed)} bytes, more than repl.max_state_size")
    return base64.b64encode(packed).decode()


def close_files() -> None:
    """Do what the interpreter's end would. Each wrapper goes before the file that it wraps."""
    kinds = ("TextIOWrapper", "ZipFile", "TarFile", "GzipFile", "BZ2File", "LZMAFile")
    kinds += ("BufferedWriter", "BufferedRandom")  # type: ignore[assignment]
    found = [one for one in gc.get_objects() if type(one).__name__ in kinds]
    for file in sorted(found, key=lambda one: kinds.index(type(one).__name__)):
        with suppress(Exception):
            if not hasattr(file, "fileno") or file.fileno() > 2:
                file.close()


def run(code: str, namespace: dict[str, Any]) -> tuple[int, str | None]:
    try:
        program = compile(code, "<string>", "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        kind, line = type(error).__name__, getattr(error, "lineno", None) or 1
        summary = f"{kind}: {getattr(error, 'msg', error)}"
        complain(f"{summary} (line {line})")
        return 1, summary
    try:
        exec(program, namespace)
    except SystemExit as leaving:
        if leaving.code is None or isinstance(leaving.code, int):
            status = (leaving.code or 0) & 255
            return status, f"SystemExit: {leaving.code}" if status else None
        complain(f"{leaving.code}\n")
        return 1, f"SystemExit: {leaving.code}"
    except BaseException as error:
        below_us = error.__traceback__ and error.__traceback__.tb_next
        forget_own_source()
        complain("".join(traceback.format_exception(type(error), error, below_us)).rstrip("\n"))
        return 1, "".join(traceback.format_exception_only(error)).strip()
    return 0, None


def forget_own_source() -> None:
    """Python keeps the text of -c as "<string>", and would quote it in the user's traceback."""
    linecache.clearcache()
    vars(linecache).get("_interactive_cache", {}).clear()


def flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__)):
        with suppress(Exception):
            stream.flush()


def complain(message: str) -> None:
    flush()
    with suppress(OSError), open(2, "wb", closefd=False) as stderr:
        stderr.write(message.encode(errors="replace"))


def created_files() -> dict[str, str]:
    files: dict[str, str] = {}
    room = options["max_files_size"]
    for folder, below, names in os.walk("/w"):
        below[:] = sorted(name for name in below if not name.startswith((".", "__pycache__")))
        for path in (os.path.join(folder, name) for name in sorted(names)):
            if not os.path.isfile(path) or os.path.islink(path) or not path.isprintable():
                continue
            if len(files) == options["max_files"] or len(path) > 1024:
                complain(f"\n[gradebox: {path} and any further files are left out]")
                return files
            if os.path.getsize(path) > room:
                complain(f"\n[gradebox: {path} is left out: it is too large]")
                continue
            with suppress(OSError), open(path, "rb") as file:
                room -= len(content := file.read(room))
                files[path.removeprefix("/w/")] = base64.b64encode(content).decode()
    return files


def answer(request: dict[str, Any], imports: dict[str, Any]) -> bytes:
    sys.modules["__main__"] = module = types.ModuleType("__main__")
    namespace, pid = vars(module), os.getpid()
    namespace.update(imports)
    try:
        if request["state"]:
            restore(request["state"], namespace)
    except BaseException as error:
        problem = f"State restoration failed: {error!r}"[:1000]
        return json.dumps({"exit_code": 1, "error": problem}).encode()
    status, failure = run(request["code"], namespace)
    flush()
    if os.getpid() != pid:  # The code has forked, and this is the child.
        os._exit(status)
    state, left_out = None, dict[str, str]()
    close_files()
    try:
        state = capture(namespace, left_out) if request["capture_state"] else None
        if left_out:
            raise ValueError("; ".join(f"left out {name}: {why}" for name, why in left_out.items()))
    except BaseException as error:
        failure = failure or f"State serialization failed: {error}"
    failure = failure and failure[:5000].encode(errors="replace").decode()
    reply = {"exit_code": status, "error": failure, "state": state, "files": created_files()}
    return json.dumps({**reply, "left_out": [name[:200] for name in left_out][:1000]}).encode()


def serve_one(imports: dict[str, Any]) -> NoReturn:
    """Whatever the request can write to belongs to namespaces that end with its processes."""
    failed = libc.unshare(NEW_MOUNTS_IPC_AND_NETWORK)
    for folder in (b"/w", b"/tmp", b"/dev/shm"):
        failed |= libc.mount(b"tmpfs", folder, b"tmpfs", ctypes.c_ulong(6), b"size=25%,mode=777")
    if failed:
        raise OSError(ctypes.get_errno(), "cannot make fresh namespaces")
    with open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")
    os.setgid(NOBODY)
    os.setuid(NOBODY)
    os.chdir("/w")
    for fd in (1, 2, REQUESTS, REPLIES):
        os.set_blocking(fd, True)
        os.set_inheritable(fd, fd <= 2)
    answer(json.loads(REHEARSAL), imports)  # Takes the page faults before a client waits.
    random.seed()
    if numpy_random := sys.modules.get("numpy.random"):
        numpy_random.seed()
    os.write(REPORTS, b"ready\n")
    os.closerange(ORDERS, REPORTS + 1)
    with open(REQUESTS, "rb") as requests:
        line = requests.readline()
    reply = answer(json.loads(line[MARK_SIZE:]), imports)
    with open(REPLIES, "wb", closefd=False) as replies:
        replies.write(b"\n" + line[:MARK_SIZE] + reply + b"\n")
    while True:
        signal.pause()  # Ending would take the core while the reply is on its way.


def await_order(child: int) -> None:
    """Report if the child ends by itself, and return when the host wants another."""
    ended = os.pidfd_open(child)
    if ORDERS not in select.select([ended, ORDERS], [], [])[0]:
        os.write(REPORTS, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os.close(ended)
    os.read(ORDERS, 1)


def kill_the_rest() -> None:
    while sum(name.isdigit() for name in os.listdir("/proc")) > 2:  # The box's keeper, and we.
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(-1, signal.SIGKILL)
            os.wait()
        time.sleep(0.001)
    os.set_blocking(REQUESTS, False)
    with suppress(BlockingIOError):  # The request may have written into the next one's pipe.
        while os.read(REQUESTS, 1 << 16):
            pass


def main() -> None:
    imports = import_all()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    gc.freeze()
    while options["fork"] and (child := os.fork()):
        await_order(child)
        kill_the_rest()
    serve_one(imports)


if __name__ == "__main__":
    main()
