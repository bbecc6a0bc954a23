"""An exercise in a machine: the archive goes in, the result files come out."""

from collections.abc import Iterable
from dataclasses import dataclass

from gradebox.machine.frames import parse
from gradebox.machine.machine import Machine
from gradebox.machine.program import Amount, Limits, Program
from gradebox.text import cut_mark

RESULT_FILES = ("test_output.txt", "stdout.txt", "stderr.txt", "valgrind.log", "validations.json")


@dataclass(frozen=True)
class _Plan:
    shares: dict[str, Amount]
    notes: tuple[str, ...]


class Exercise:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.directory = machine.spec.image.workdir

    def load(self, archive: Iterable[bytes]) -> None:
        """Unpack an archive in the guest. GuestError has the code ENOSPC if it does not fit."""
        self._machine.channel.call("unpack", iter(archive), directory=self.directory)

    def entry_point(self, limits: Limits, own_script: bool = False) -> Program:
        """Return tmc-run, or raise GuestError if there is none."""
        supplied = None if own_script else self._machine.spec.image.tmc_run
        reply, _ = self._machine.channel.call(
            "entry_point", directory=self.directory, supplied=supplied
        )
        return Program(
            parse(tuple[str, ...], reply.value), self._machine.env, self.directory, limits
        )

    def collect(self, limit: int) -> dict[str, bytes]:
        """Read the result files, at most `limit` bytes in all; a long one loses its middle."""
        reply, _ = self._machine.channel.call("plan_results", directory=self.directory, limit=limit)
        plan = parse(_Plan, reply.value)
        for note in plan.notes[: len(RESULT_FILES)]:
            self._machine.note(note)
        files = {}
        for name in RESULT_FILES:
            if name in plan.shares:
                share = min(plan.shares[name], limit)
                limit -= share
                files[name] = self._both_ends(f"{self.directory}/{name}", share)
        return files

    def _both_ends(self, path: str, share: int) -> bytes:
        start = self._machine.files.get(path, share)
        if start.size <= share:
            return start.data
        half = share // 2
        end = self._machine.files.get(path, half, offset=start.size - half)
        return start.data[: share - half] + cut_mark(start.size - share) + end.data
