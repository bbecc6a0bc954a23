"""`gradebox shell`."""

import os
import select
import sys
import termios
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from gradebox.cli import options
from gradebox.cli.local import local_grader
from gradebox.machine.exercise import Exercise
from gradebox.machine.machine import Machine, Process
from gradebox.machine.program import Limits, Program
from gradebox.settings import load
from gradebox.tasks import packing

_TICK = 0.05


@click.command()
@click.argument("path", type=options.EXISTING, required=False)
@options.image
@options.config
def shell(path: Path | None, image: str | None, config: Path | None) -> None:
    """Open a shell in a machine that holds the folder or archive PATH.

    Changes vanish with the machine. Commands may also be piped in.
    """
    settings = load(config)
    image = image or settings.default_image
    with local_grader(settings, image) as grader, grader.pool.acquire(grader.spec(image)) as lease:
        lease.rest()
        machine, directory = lease.machine, lease.machine.env["HOME"]
        if path:
            exercise = Exercise(machine)
            with packing.packed(path) as archive:
                exercise.load(packing.chunks(archive))
            directory = exercise.directory
        env = {**machine.env, "TERM": os.environ.get("TERM", "xterm")}
        limits, is_terminal = Limits(settings.max_processes), os.isatty(0)
        program = Program((env["SHELL"],), env, directory, limits, terminal=is_terminal)
        process = (_on_terminal if is_terminal else _on_pipes)(machine, program)
        outcome = process.kill()
    if outcome.error:
        raise click.ClickException(outcome.error)
    sys.exit(outcome.shell_code)


def _show(data: bytes, err: bool = False) -> None:
    click.echo(data, nl=False, err=err)


@contextmanager
def _raw_terminal() -> Iterator[None]:
    before = termios.tcgetattr(0)
    tty.setraw(0, termios.TCSANOW)
    try:
        yield
    finally:
        termios.tcsetattr(0, termios.TCSADRAIN, before)


def _typed(process: Process) -> Iterator[bytes]:
    """Yield the input until it or the program ends, and b"" while there is none."""
    while not process.wait(0):
        if not select.select([0], [], [], _TICK)[0]:
            yield b""
        elif data := os.read(0, 1 << 16):
            yield data
        else:
            return


def _on_terminal(machine: Machine, program: Program) -> Process:
    master, slave = machine.streams.terminal()
    size = termios.tcgetwinsize(0)
    machine.streams.resize(master, *size)
    with _raw_terminal():
        machine.streams.follow(master, _show)
        process = machine.start(program, [slave] * 3)
        for data in _typed(process):
            if size != (size := termios.tcgetwinsize(0)):
                machine.streams.resize(master, *size)
            if data:
                machine.streams.write(master, data)
    return process


def _on_pipes(machine: Machine, program: Program) -> Process:
    reader, writer = machine.streams.pipe()
    outputs = machine.streams.into(_show), machine.streams.into(lambda data: _show(data, err=True))
    process = machine.start(program, [reader, *outputs])
    for data in filter(None, _typed(process)):
        machine.streams.write(writer, data)
    machine.streams.close(writer)
    while not process.wait(60):
        pass
    return process
