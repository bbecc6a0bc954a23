"""`gradebox image`."""

import sys
from pathlib import Path

import click

from gradebox.building import oci, recipe, rootfs
from gradebox.building.images import Images, NoSuchImage
from gradebox.cli import options, run
from gradebox.cli.local import local_grader
from gradebox.settings import Settings, load
from gradebox.settings.values import show_size
from gradebox.tasks import packing
from gradebox.tasks.grading import Observer
from gradebox.tasks.task import Status, Task

_name = click.option("--name", help="What tasks call it.  [default: after the file]")


@click.group()
def image() -> None:
    """Build and manage the images of this host. A running service picks up every change."""


@image.command()
@click.argument("source", metavar="RECIPE")
@_name
@click.option("--force", is_flag=True, help="Build it again, to get Debian's updates.")
@options.config
def build(source: str, name: str | None, force: bool, config: Path | None) -> None:
    """Build a recipe file, or a shipped one: default, python, minimal or datascience."""
    built = rootfs.build(load(config), recipe.locate(source, Path.cwd()), name, force)
    click.echo(f"The image {built.name} is ready. Check it with: gradebox image test {built.name}")


@image.command("import")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@_name
@click.option("--tmc-run", metavar="PATH", help="The script to run.  [default: /tmc-run, if there]")
@click.option("--workdir", metavar="PATH", help="Where tasks go.  [default: the image's, or /tmc]")
@click.option(
    "--user", metavar="NAME", help="Whose name and home tasks get.  [default: the image's]"
)
@options.config
def import_(
    file: Path,
    name: str | None,
    tmc_run: str | None,
    workdir: str | None,
    user: str | None,
    config: Path | None,
) -> None:
    """Turn a `docker save` or OCI archive into an image."""
    imported = oci.import_image(load(config), file, name, tmc_run, workdir, user)
    click.echo(f"The image {imported.name} is ready.")


@image.command("list")
@options.config
def list_(config: Path | None) -> None:
    """List the images."""
    images = Images(load(config))
    found = images.all()
    width = max((len(entry.name) for entry in found), default=0)
    for entry in found:
        size = show_size(images.disk(entry).stat().st_size)
        click.echo(f"{entry.name:{width}}  {size:>7}  {entry.origin}")
    for name in sorted(set(images.names()) - {entry.name for entry in found}):
        try:
            images.get(name)
        except NoSuchImage as error:
            click.echo(error, err=True)
    if not found:
        click.echo("There are none yet; run: gradebox setup", err=True)


@image.command()
@click.argument("name")
@options.config
def test(name: str, config: Path | None) -> None:
    """Run an image's self-test in a machine."""
    sys.exit(not passes_self_test(load(config), name))


def passes_self_test(settings: Settings, name: str) -> bool:
    script = Images(settings).get(name).test or "true"
    archive = packing.of_files({"tmc-run": f"set -e\n{script}\n".encode()})
    with local_grader(settings, name) as grader:
        result = grader.grade(Task(image=name, own_script=True), lambda: [archive], Observer())
    run.show(result)
    return result.status is Status.FINISHED


@image.command()
@click.argument("name")
@options.config
def remove(name: str, config: Path | None) -> None:
    """Remove an image. Tasks that are running on it finish."""
    Images(load(config)).remove(name)
