"""Grades one task in one machine."""

from collections.abc import Callable, Iterable
from typing import Self

from gradebox import text
from gradebox.machine.capture import Capture
from gradebox.machine.channel import GuestError
from gradebox.machine.deadline import Deadline
from gradebox.machine.exercise import Exercise
from gradebox.machine.frames import MachineError
from gradebox.machine.host import Host
from gradebox.machine.machine import Machine, Process
from gradebox.machine.pool import Lease, Pool, as_booted
from gradebox.machine.program import Limits, Outcome
from gradebox.machine.spec import MachineSpec
from gradebox.plugins import TaskFiles
from gradebox.plugins.registry import Plugins
from gradebox.tasks.task import Reason, Result, Status, Task, Usage

Archive = Callable[[], Iterable[bytes]]

MAX_LOG = 1 << 20
_TICK = 0.25
_KILLED = 137
_FIELDS = {
    "test_output.txt": "test_output",
    "stdout.txt": "stdout",
    "stderr.txt": "stderr",
    "valgrind.log": "valgrind",
    "validations.json": "validations",
}


class Observer:
    """Is called a few times a second while a task takes long, and may raise to abandon it."""

    def waiting(self) -> None:
        pass

    def running(self, machine: Machine, output: Capture) -> None:
        pass

    def ended(self, machine: Machine, output: Capture) -> None:
        pass


class _Refused(Exception):
    """The archive cannot be run."""

    def __init__(self, reason: Reason, error: GuestError) -> None:
        self.result = Result.failure(reason, str(error))


class Grader:
    def __init__(self, host: Host, plugins: Plugins, warm: int) -> None:
        self._host, self._plugins = host, plugins
        self._settings = settings = host.settings
        self.pool = Pool(host, lambda: self.spec(settings.default_image), warm, as_booted)

    def spec(self, image_name: str, memory: int | None = None, plugins: bool = True) -> MachineSpec:
        settings, image = self._settings, self._host.images.get(image_name)
        ceiling = max(settings.max_instance_ram, settings.instance_ram)
        memory = min(memory or image.memory or settings.instance_ram, ceiling)
        spec = MachineSpec(image, memory, network=settings.network.usable)
        return self._plugins.equip(spec) if plugins else spec

    def grade(
        self, task: Task, archive: Archive, observer: Observer, plugins: bool = True
    ) -> Result:
        """Return what the task earned. A fault of ours is an exception, never a result."""
        inspect = plugins
        try:
            while True:
                spec = self.spec(task.image, task.memory, plugins)
                with self.pool.acquire(spec, observer.waiting) as lease:
                    exercise = _load(lease.machine, archive, self._settings.zip_code_page)
                    wait = inspect and self._plugins.inspect(task, TaskFiles(lease.machine))
                    if not wait:
                        return self._run(task, lease, exercise, observer)
                # The slot is free meanwhile, since what the plugin waits for may need it.
                inspect = False
                wait(observer.waiting)
        except _Refused as refusal:
            return refusal.result

    def _run(
        self, task: Task, lease: Lease[None], exercise: Exercise, observer: Observer
    ) -> Result:
        machine, settings = lease.machine, self._settings
        try:
            program = exercise.entry_point(Limits(settings.max_processes), task.own_script)
        except GuestError as error:
            full = error.code == "ENOSPC"
            raise _Refused(Reason.DISK_FULL if full else Reason.NO_TMC_RUN, error) from None
        allowed = machine.spec.image.timeout or settings.timeout
        allowed = min(task.timeout or allowed, allowed)
        room = min(MAX_LOG, settings.max_output_size)
        output = Capture(room - room // 16, tail=room // 16)

        deadline = machine.deadline(allowed)
        process = machine.start_logged(program, output)
        in_time = _ends_in_time(process, deadline, lease, lambda: observer.running(machine, output))
        if deadline.given_back:
            machine.note(
                f"the machine had to wait for its core, so {deadline.given_back:.1f} s"
                f" were given back to the timeout of {allowed:g} s"
            )
        if in_time:
            observer.ended(machine, output)
            files = exercise.collect(settings.max_output_size)
            return _result(process.kill(), False, files, machine, output)
        machine.note(f"tmc-run was stopped after {allowed:g} s")
        try:
            machine.channel.patience /= 4
            outcome, files = process.kill(), exercise.collect(settings.max_output_size)
        except MachineError:  # The time was up, whatever state the task has left the guest in.
            return Result(status=Status.TIMEOUT, vm_log=text.clean(output.marked() + machine.log()))
        return _result(outcome, True, files, machine, output)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.pool.__exit__(*details)


def _load(machine: Machine, archive: Archive, code_page: str | None) -> Exercise:
    exercise = Exercise(machine)
    try:
        exercise.load(archive(), code_page)
    except GuestError as error:
        full = error.code == "ENOSPC"
        raise _Refused(Reason.DISK_FULL if full else Reason.BAD_ARCHIVE, error) from None
    return exercise


def _ends_in_time(
    process: Process, deadline: Deadline, lease: Lease[None], tick: Callable[[], None]
) -> bool:
    while not process.wait(min(_TICK, deadline.left)):
        if deadline.has_passed():
            return process.outcome is not None
        lease.lend_core_while_asleep()
        tick()
    return True


def _result(
    outcome: Outcome, timed_out: bool, files: dict[str, bytes], machine: Machine, output: Capture
) -> Result:
    status = Status.TIMEOUT if timed_out else Status.FAILED if outcome.code else Status.FINISHED
    exit_code, reason = None if timed_out else outcome.shell_code, Reason.NONE
    if outcome.error:
        machine.note(f"{outcome.error}; does the image have what its #! line names?")
        exit_code, reason = None, Reason.NO_TMC_RUN
    elif status is Status.FAILED and outcome.out_of_memory:
        machine.note(f"a process ran out of memory; tmc-run ended with {outcome.shell_code}")
        exit_code, reason = _KILLED, Reason.OUT_OF_MEMORY
    elif status is not Status.FINISHED and outcome.disk_full:
        machine.note("the disk is full")
        reason = Reason.DISK_FULL
    used = outcome.usage
    if status is not Status.FINISHED and outcome.out_of_processes:
        machine.note("a process or thread could not be started; see the setting max_processes")
    if status is Status.FAILED and used.waited_ns > max(1e9, used.wall_ns / 4):
        machine.note(
            f"the machine waited {used.waited_ns / 1e9:.1f} s for its core,"
            " which a test's own timeout does not give back"
        )
    return Result(
        usage=Usage(
            cpu_seconds=round(used.cpu_ns / 1e9, 3),
            wall_seconds=round(used.wall_ns / 1e9, 3),
            peak_memory=used.memory,
        ),
        status=status,
        exit_code=exit_code,
        reason=reason,
        vm_log=text.clean(output.marked() + machine.log()),
        **{_FIELDS[name]: text.clean(content) for name, content in files.items()},
    )
