"""`gradebox maven`."""

import time
from pathlib import Path
from typing import Any

import click
from rich.console import Console

from gradebox.plugins.commands import Client, ServiceError, connect, options, packed


@click.group()
def maven() -> None:
    """Fill the Maven cache."""


@maven.command()
@click.argument("path", type=options.EXISTING)
@click.option("--run-tests", is_flag=True, help="Also build and test the project itself.")
@click.option("--never-skip", is_flag=True, help="Fill even if this POM has been cached.")
@options.image
@options.url
@options.api_key
@options.config
def populate(
    path: Path, url: str | None, api_key: str | None, config: Path | None, **form: object
) -> None:
    """Have a service cache all that a pom.xml, a project folder or an archive needs."""
    with connect(config, url, api_key) as client, packed(path) as file:
        try:
            upload = {
                "files": {"file": (click.format_filename(path.name or "."), file)},
                "data": form,
            }
            wanted = client.request("POST", "/maven_cache/populate.json", **upload).json()["id"]
        except ServiceError as error:
            if error.status == "not_found":
                raise click.ClickException(
                    "the service needs plugins.maven_cache.enabled"
                ) from None
            raise
        status = _follow(client, wanted)
    for failure in status["failures"]:
        if failure["id"] == wanted:
            raise click.ClickException(f"the fill failed on {failure['host']}: {failure['error']}")
    click.echo(f"The cache holds {len(status['artifacts'])} artifacts.")


def _follow(client: Client, wanted: str) -> Any:
    shown = ""
    with (console := Console(stderr=True, markup=False)).status("Resolving ..."):
        while True:
            status = client.request("GET", "/maven_cache/status.json").json()
            if wanted not in status["pending_ids"]:
                return status
            if status["fetching"] not in ("", shown):
                shown = status["fetching"]
                console.print(f"  {shown}", style="dim", highlight=False, soft_wrap=True)
            time.sleep(0.25)
