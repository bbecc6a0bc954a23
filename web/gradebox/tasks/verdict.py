"""The rules that turn the end of tmc-run into a result."""

from collections.abc import Callable, Mapping
from typing import Any

from gradebox import text
from gradebox.building.facts import FIELD_OF
from gradebox.machine.program import Outcome
from gradebox.tasks.task import Reason, Result, Status, Usage

_KILLED = 137


def verdict(
    outcome: Outcome, timed_out: bool, files: Mapping[str, bytes], note: Callable[[str], None]
) -> Result:
    """Return the result without its log, and `note` what the log should say of it."""
    status = Status.TIMEOUT if timed_out else Status.FAILED if outcome.code else Status.FINISHED
    exit_code, reason = None if timed_out else outcome.shell_code, Reason.NONE
    if outcome.error:
        note(f"{outcome.error}; does the image have what its #! line names?")
        exit_code, reason = None, Reason.NO_TMC_RUN
    elif status is Status.FAILED and outcome.out_of_memory:
        note(f"a process ran out of memory; tmc-run ended with {outcome.shell_code}")
        exit_code, reason = _KILLED, Reason.OUT_OF_MEMORY
    elif status is not Status.FINISHED and outcome.disk_full:
        note("the disk is full")
        reason = Reason.DISK_FULL
    _note_other_causes(outcome, status, note)
    outputs: Any = {FIELD_OF[name]: text.clean(content) for name, content in files.items()}
    return Result(
        status=status,
        exit_code=exit_code,
        reason=reason,
        usage=Usage(
            cpu_seconds=round(outcome.usage.cpu_ns / 1e9, 3),
            wall_seconds=round(outcome.usage.wall_ns / 1e9, 3),
            peak_memory=outcome.usage.memory,
        ),
        **outputs,
    )


def _note_other_causes(outcome: Outcome, status: Status, note: Callable[[str], None]) -> None:
    if status is not Status.FINISHED and outcome.out_of_processes:
        note("a process or thread could not be started; see the setting max_processes")
    used = outcome.usage
    if status is Status.FAILED and used.waited_ns > max(1e9, used.wall_ns / 4):
        note(
            f"the machine waited {used.waited_ns / 1e9:.1f} s for its core,"
            " which a test's own timeout does not give back"
        )
