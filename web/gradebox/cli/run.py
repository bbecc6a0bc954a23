"""`gradebox run`."""

import sys
from pathlib import Path

import click

from gradebox import text
from gradebox.cli import options
from gradebox.cli.local import local_grader
from gradebox.settings import load
from gradebox.tasks import packing
from gradebox.tasks.grading import Observer
from gradebox.tasks.task import OUTPUTS, Result, Status, Task


def show(result: Result) -> None:
    for name in OUTPUTS:
        if content := getattr(result, name):
            click.secho(f"--- {name}", dim=True)
            click.echo(text.printable(content.replace("\r\n", "\n")).rstrip("\n"))
    if result.usage:
        click.secho(f"--- {result.usage.summary}", dim=True, err=True)
    click.secho(result.summary, fg="green" if result.status is Status.FINISHED else "red")


@click.command()
@click.argument("path", type=options.EXISTING)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@options.image
@options.timeout
@options.config
def run(
    path: Path, as_json: bool, image: str | None, timeout: float | None, config: Path | None
) -> None:
    """Grade a folder or archive, with no service.

    The exit code is 0 if the task's status is finished, and else 1.
    """
    settings = load(config)
    task = Task(image=image or settings.default_image, timeout=timeout)
    with packing.packed(path) as archive, local_grader(settings, task.image) as grader:
        result = grader.grade(task, lambda: packing.chunks(archive), Observer())
    if as_json:
        click.echo(result.model_dump_json(indent=2))
    else:
        show(result)
    sys.exit(result.status is not Status.FINISHED)
