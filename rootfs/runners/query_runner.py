"""The python3 kernel's query mode, run in a machine: python3 -P -c THIS.

Requests and events are lines of JSON. Output goes to the real files 1 and 2, so that what child
processes write is caught as well.
"""

import base64
import builtins
import fcntl
import getpass
import io
import json
import os
import re
import rlcompleter
import signal
import sys
import termios
import time
import traceback
import types
from contextlib import suppress
from typing import Any

REQUESTS, EVENTS = 3, 4
END_OF_INPUT = "\x04"
BACKEND = "sorna_matplotlib"

requests = open(REQUESTS, "rb")  # noqa: SIM115
last_written = EVENTS


def write(fd: int, data: bytes) -> None:
    """Before changing pipes, let the others be emptied: that is what keeps the console in order."""
    global last_written
    if fd != last_written or fd == EVENTS:
        for other in {1, 2, EVENTS} - {fd}:
            with suppress(OSError):
                while is_ours(other) and any(fcntl.ioctl(other, termios.FIONREAD, bytes(4))):
                    time.sleep(0.0005)
        last_written = fd
    view = memoryview(data)
    while view:
        view = view[os.write(fd, view) :]


PIPES = {fd: os.fstat(fd) for fd in (1, 2, EVENTS)}


def is_ours(fd: int) -> bool:
    """The user's code may have put there a file that nobody reads."""
    return os.path.samestat(os.fstat(fd), PIPES[fd])


class Output(io.FileIO):
    def write(self, data: Any) -> int:
        write(self.fileno(), whole := bytes(data))
        return len(whole)


def emit(kind: str, value: object = None) -> None:
    write(EVENTS, b"\n" + json.dumps({"kind": kind, "value": value}).encode() + b"\n")


def ask(prompt: object, is_password: bool) -> str:
    print(prompt, end="")
    emit("input", is_password)
    if (line := str(json.loads(requests.readline())["code"])) == END_OF_INPUT:
        raise EOFError("EOF when reading a line")
    return line


def show_figures(*_: object, **__: object) -> None:
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        for number in pyplot.get_fignums():
            pyplot.figure(number).savefig(picture := io.BytesIO(), format="png")
            encoded = base64.b64encode(picture.getvalue()).decode()
            emit("media", ["image/png", f"data:image/png;base64,{encoded}"])
        pyplot.close("all")


def backend_attribute(name: str) -> object:
    """matplotlib is imported only if the user's code does so."""
    if name != "FigureCanvas":
        raise AttributeError(name)
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    vars(sys.modules[BACKEND])[name] = FigureCanvasAgg  # pyplot goes on to copy the module's names.
    return FigureCanvasAgg


def prepare() -> dict[str, Any]:
    for fd in (REQUESTS, EVENTS):
        os.set_inheritable(fd, False)
    sys.stdout, sys.stderr = (
        io.TextIOWrapper(Output(fd, "w", False), "utf-8", "backslashreplace", write_through=True)
        for fd in (1, 2)
    )
    vars(builtins)["input"] = lambda prompt="": ask(prompt, False)
    vars(getpass)["getpass"] = lambda prompt="Password: ", stream=None: ask(prompt, True)
    sys.modules[BACKEND] = backend = types.ModuleType(BACKEND)
    vars(backend).update(show=show_figures, __getattr__=backend_attribute)
    os.environ["MPLBACKEND"] = f"module://{BACKEND}"
    sys.path.insert(0, "")
    sys.modules["__main__"] = types.ModuleType("__main__")
    return vars(sys.modules["__main__"])


def run(code: str, namespace: dict[str, Any]) -> None:
    pid = os.getpid()
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        exec(compile(code, "<input>", "exec", dont_inherit=True), namespace)
        show_figures()
    except SystemExit as leaving:
        if not isinstance(leaving.code, int | None):
            with suppress(OSError):
                write(2, f"{leaving.code}\n".encode(errors="replace"))
    except BaseException as error:
        report = traceback.TracebackException.from_exception(error)
        report.stack[:] = [frame for frame in report.stack if frame.filename != "<string>"]
        with suppress(OSError):
            write(2, "".join(report.format()).encode(errors="replace"))
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getpid() != pid:  # The code has forked, and this is the child.
        os._exit(0)


def completions(code: str, namespace: dict[str, Any]) -> list[str]:
    word = re.split(r"[^\w.]", code)[-1]
    completer = rlcompleter.Completer(namespace)
    matches = completer.attr_matches(word) if "." in word else completer.global_matches(word)
    return [match.rstrip("() :") for match in matches[:200]] if word else []


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    namespace = prepare()
    emit("done")
    for line in requests:
        request, value = json.loads(line), None
        with suppress(KeyboardInterrupt):
            if request["kind"] == "complete":
                value = completions(request["code"], namespace)
            elif request["kind"] == "query":
                run(request["code"], namespace)
            else:  # An answer that came after its question was interrupted.
                continue
        emit("done", value)


if __name__ == "__main__":
    main()
