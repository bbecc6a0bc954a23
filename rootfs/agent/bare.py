"""One task without a host: the tar on the second disk is run, the results go to the third."""

import io
import os
import tarfile

from agent import exercise, system
from agent.archive import BadArchive
from agent.channel import disk
from agent.process import Process
from agent.tree import Tree, as_user

_DIRECTORY = "/tmc"
_LIMITS: dict[str, object] = {
    "memory": None,
    "processes": 256,
    "cpu_time": None,
    "wall_time": None,
    "cpu_rate": None,
    "resources": {},
}
_TAR_OVERHEAD = 2 * tarfile.RECORDSIZE
_CUT = b"\n[gradebox: the rest is cut]\n"


def run(root: Tree) -> None:
    env = system.add_user(root, "tmc")
    try:
        for note in exercise.unpack(root, disk("b"), _size_of(disk("b")), _DIRECTORY):
            print(f"gradebox: {note}", flush=True)
        files = {"exit_code.txt": b"%d\n" % _run_entry_point(root, env)}
    except (BadArchive, OSError) as error:
        print(f"gradebox: {error}", flush=True)
        files = {"error.txt": f"{error}\n".encode(errors="replace")}
    files |= _results(root, max(0, _size_of(disk("c")) - _TAR_OVERHEAD))
    with open(disk("c"), "r+b") as output:
        with tarfile.open(fileobj=output, mode="w", format=tarfile.USTAR_FORMAT) as archive:
            for name, content in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
        output.flush()
        os.fsync(output.fileno())


def _size_of(device: str) -> int:
    with open(device, "rb", buffering=0) as file:
        return file.seek(0, os.SEEK_END)


def _run_entry_point(root: Tree, env: dict[str, str]) -> int:
    command = {
        "args": exercise.entry_point(root, _DIRECTORY, None),
        "env": env,
        "directory": _DIRECTORY,
        "search": [],
        "limits": _LIMITS,
        "user": None,
        "terminal": False,
        "filter": "",
        "stretch": 1,
    }
    process = Process(1, command, [os.open("/dev/null", os.O_RDONLY), 1, 2], root)
    while (ended := os.wait())[0] != process.pid:
        pass
    process.finish(ended[1])
    code = os.waitstatus_to_exitcode(ended[1])
    return code if code >= 0 else 128 - code


def _results(root: Tree, room: int) -> dict[str, bytes]:
    files = {}
    with as_user(root.user):
        for name, share in exercise.plan_results(root, _DIRECTORY, room)[0].items():
            content = root.read(f"{_DIRECTORY}/{name}", share + 1)
            files[name] = content if len(content) <= share else content[:share] + _CUT
        try:
            files["output.txt"] = root.read(f"{_DIRECTORY}/output.txt", room)
        except OSError:
            files["output.txt"] = files.get("test_output.txt", b"")
    spare = room - sum(len(content) for name, content in files.items() if name != "output.txt")
    if len(files["output.txt"]) > max(spare, 0):
        files["output.txt"] = files["output.txt"][: max(spare, 0)] + _CUT
    return files
