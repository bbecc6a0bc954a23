"""A command's result, and the rules that give its status."""

import signal
from dataclasses import dataclass, field
from enum import StrEnum

from gradebox.judge.request import Command
from gradebox.machine.program import Outcome


class Status(StrEnum):
    ACCEPTED = "Accepted"
    MEMORY_LIMIT = "Memory Limit Exceeded"
    TIME_LIMIT = "Time Limit Exceeded"
    OUTPUT_LIMIT = "Output Limit Exceeded"
    FILE_ERROR = "File Error"
    NONZERO = "Nonzero Exit Status"
    SIGNALLED = "Signalled"
    DANGEROUS = "Dangerous Syscall"
    INTERNAL = "Internal Error"


OVERFLOW = "CollectSizeExceeded"
_BY_SIGNAL: dict[int, Status] = {
    signal.SIGKILL: Status.TIME_LIMIT,
    signal.SIGXCPU: Status.TIME_LIMIT,
    signal.SIGXFSZ: Status.OUTPUT_LIMIT,
    signal.SIGSYS: Status.DANGEROUS,
}


@dataclass(frozen=True)
class FileError:
    name: str
    type: str
    message: str


@dataclass
class Outputs:
    files: dict[str, str] = field(default_factory=dict)
    file_ids: dict[str, str] = field(default_factory=dict)
    errors: list[FileError] = field(default_factory=list)


def _verdict(command: Command, outcome: Outcome, errors: list[FileError]) -> tuple[Status, str]:
    """Each rule overrides those before it."""
    usage, error = outcome.usage, ""
    if outcome.error:
        status, error = Status.INTERNAL, outcome.error
    elif outcome.code < 0:
        status = _BY_SIGNAL.get(-outcome.code, Status.SIGNALLED)
    elif outcome.code:
        status = Status.NONZERO
    elif any(problem.type == OVERFLOW for problem in errors):
        status = error = Status.OUTPUT_LIMIT
    elif errors:
        status, error = Status.FILE_ERROR, f"{errors[0].name}: {errors[0].message}"
    else:
        status = Status.ACCEPTED
    if usage.cpu_ns > command.cpu_limit and not outcome.error:
        status = Status.TIME_LIMIT
    if outcome.out_of_memory:
        status = Status.MEMORY_LIMIT
    in_time = usage.cpu_ns < command.cpu_limit and usage.wall_ns < command.clock_as_sent
    if status is Status.TIME_LIMIT and in_time:
        status = Status.SIGNALLED
    return status, error


def result(command: Command, outcome: Outcome | None, outputs: Outputs) -> dict[str, object]:
    """Without an outcome, copying in has failed and nothing ran."""
    always: dict[str, object] = dict.fromkeys(("exitStatus", "time", "memory", "runTime"), 0)
    if outcome:
        status, error = _verdict(command, outcome, outputs.errors)
        usage, limit = outcome.usage, command.memory_limit
        always["exitStatus"] = 0 if outcome.error else abs(outcome.code)
        always["time"], always["runTime"] = usage.cpu_ns, usage.wall_ns
        # Clients compare this with the limit again. Cached files can fill a cgroup to its brim.
        always["memory"] = (
            max(usage.memory, limit + 1) if outcome.out_of_memory else min(usage.memory, limit)
        )
    else:
        status, error = Status.FILE_ERROR, f"{outputs.errors[0].name}: {outputs.errors[0].message}"
    unless_empty = {
        "error": error,
        "procPeak": outcome and outcome.usage.processes,
        "files": outputs.files,
        "fileIds": outputs.file_ids,
        "fileError": [vars(problem) for problem in outputs.errors],
    }
    return {"status": status, **always, **{k: value for k, value in unless_empty.items() if value}}
