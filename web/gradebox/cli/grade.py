"""`gradebox grade`."""

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Column, Table
from rich.text import Text

from gradebox import text
from gradebox.assignments import tables
from gradebox.assignments.gradebooks import MAX_SIZE, Gradebook
from gradebox.assignments.views import Assignment, Download, Row
from gradebox.cli import options, own_service
from gradebox.client import Client
from gradebox.errors import GradeboxError

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
name_option = click.option("--name", help="What the service calls it.  [default: after the folder]")


def name_for(path: Path) -> str:
    stem = re.sub(r"(?i)(\.tar)?\.(zip|tar|tgz|gz|xz|zst|kpp)$", "", path.resolve().name)
    return re.sub(r"[^A-Za-z0-9._-]+", "-", stem).strip("-._")[:64] or "assignment"


def say(message: str) -> None:
    click.echo(text.printable(message), err=True)


def prepared(
    client: Client, name: str, path: Path, again: bool = False, check: bool = False
) -> Assignment:
    with Console(stderr=True).status(Text(f"Preparing {name}")):
        found = client.assignments.upload(name, path, again, check)
    if found.state != "ready":
        raise GradeboxError(f"the assignment cannot be used:\n{text.printable(found.log).rstrip()}")
    return found


def graded(
    client: Client, name: str, version: str | None, paths: Sequence[Path], again: bool
) -> list[Row]:
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    rows: list[Row] = []
    with Progress(*columns, console=Console(stderr=True)) as progress:
        bar = progress.add_task("Grading", total=None)

        def show(download: Download) -> None:
            if download.total:
                progress.update(
                    bar, completed=len(rows) + download.done, total=len(rows) + download.total
                )

        for path in paths:
            download = client.assignments.grade(name, path, version, again, show)
            if download.state == "failed":
                raise GradeboxError(f"{path}: {text.printable(download.notes[0])}")
            for note in (f"read as {download.layout}", *download.notes):
                say(f"{path}: {note}")
            rows += download.students
    return rows


@click.command()
@click.argument("assignment")
@click.argument("downloads", metavar="DOWNLOAD...", nargs=-1, required=True, type=options.EXISTING)
@click.option("--csv", "layout", flag_value="csv", help="Print the scores for a spreadsheet.")
@click.option("--json", "layout", flag_value="json", help="Print them with all tests and feedback.")
@click.option(
    "--feedback",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write each student's feedback to a file there.",
)
@click.option(
    "--gradebook", type=_FILE, help="Moodle's worksheet or Canvas's gradebook, to fill in."
)
@click.option("--column", help="The gradebook's column for the grades, if that is not plain.")
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="For the filled gradebook.  [default: its name with -graded]",
)
@click.option("--again", is_flag=True, help="Grade those too who were graded before.")
@name_option
@options.url
@options.api_key
@options.config
def grade(
    assignment: str,
    downloads: tuple[Path, ...],
    layout: str | None,
    feedback: Path | None,
    gradebook: Path | None,
    column: str | None,
    output: Path | None,
    again: bool,
    name: str | None,
    url: str | None,
    api_key: str | None,
    config: Path | None,
) -> None:
    """Grade a class's download, or a folder with a folder for each student.

    ASSIGNMENT is a folder, an archive, or the name of one that the service has. With no service it
    uses machines of its own. After Ctrl-C, the same command goes on where it was. The exit code is
    0 if every student got a score.
    """
    is_stored = not Path(assignment).exists()
    if is_stored and "/" in assignment:
        raise click.BadParameter(f"there is no {assignment}", param_hint="ASSIGNMENT")
    name = assignment if is_stored else name or name_for(Path(assignment))
    book = None
    if gradebook:
        with gradebook.open("rb") as file:
            book = Gradebook(file.read(MAX_SIZE + 1), name, column)
    with own_service.reached(config, url, api_key) as client:
        version = None if is_stored else prepared(client, name, Path(assignment)).version
        rows = graded(client, name, version, downloads, again)
    show_table(rows, Console(stderr=bool(layout)))
    if layout == "csv":
        click.echo(tables.as_csv(rows), nl=False)
    elif layout == "json":
        click.echo(json.dumps([row.model_dump() for row in rows], indent=2))
    if feedback:
        _write_feedback(rows, feedback)
    if gradebook and book:
        content, notes = book.filled(rows)
        (output := output or gradebook.with_name(f"{gradebook.stem}-graded.csv")).write_bytes(
            content
        )
        for note in (*notes, f"Wrote {output}, to upload to {book.kind}."):
            say(note)
    sys.exit(any(row.score is None for row in rows))


def show_table(rows: Sequence[Row], console: Console) -> None:
    table = Table(
        Column("Student", overflow="fold"), "Score", Column("Notes", overflow="fold"), box=None
    )
    for row in rows:
        score = "none" if row.score is None else f"{row.score:g} of {row.max_score:g}"
        colour = (
            "green"
            if row.score is not None and row.score == row.max_score
            else "red" * (not row.score)
        )
        why = row.error or row.reason.replace("_", " ") or "timeout" * (row.status == "timeout")
        notes = "; ".join(filter(None, (why, *row.guesses)))
        who = row.name if row.id == row.name else f"{row.name} ({row.id})"
        table.add_row(Text(text.printable(who)), Text(score, colour), Text(text.printable(notes)))
    if not console.is_terminal:
        console.width = 1000
    with console.capture() as shown:
        console.print(table)
    console.file.write(re.sub(r" +$", "", shown.get(), flags=re.MULTILINE))


def _write_feedback(rows: Sequence[Row], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    for row in rows:
        who = row.name if row.id == row.name else f"{row.name} {row.id}"
        stem = re.sub(r"[^\w.-]+", "_", who).strip("._-")[:60] or "student"
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        (folder / f"{stem}.txt").write_text(row.feedback or f"{row.error}\n", encoding="utf-8")
    say(f"Wrote the feedback to {folder}.")
