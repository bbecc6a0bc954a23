"""What a plugin sees of a task."""

from gradebox.machine.channel import GuestError
from gradebox.machine.machine import Machine


class TaskFiles:
    """The unpacked files of a task that has not run yet. Their names and bytes are hostile."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._directory = machine.spec.image.workdir
        self.spec = machine.spec

    def note(self, message: str) -> None:
        """Add a line to the task's vm_log."""
        self._machine.note(message)

    def find(self, name: str, limit: int) -> list[str]:
        """Return the paths of files with this name, shallow ones first."""
        return [entry.path for entry in self._machine.files.list(self._directory, limit, name)]

    def read(self, path: str, limit: int) -> bytes | None:
        """Return None unless it is a regular file of at most `limit` bytes."""
        try:
            excerpt = self._machine.files.get(f"{self._directory}/{path}", limit)
        except GuestError:
            return None
        return excerpt.data if excerpt.size <= limit else None
