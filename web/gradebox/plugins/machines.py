"""For plugins that run programs in machines of their own."""

from gradebox.machine.capture import Capture
from gradebox.machine.channel import GuestError
from gradebox.machine.exercise import Exercise
from gradebox.machine.frames import MachineError
from gradebox.machine.machine import Machine
from gradebox.machine.program import Limits, Program
from gradebox.tasks.grading import Grader

__all__ = [
    "Capture",
    "Exercise",
    "Grader",
    "GuestError",
    "Limits",
    "Machine",
    "MachineError",
    "Program",
]
