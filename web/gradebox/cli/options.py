"""Options that several commands share."""

from pathlib import Path

import click

config = click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The settings.  [default: $GRADEBOX_CONFIG, else ./site.yml]",
)
url = click.option(
    "--url", envvar="GRADEBOX_URL", show_envvar=True, help="The service.  [default: the settings']"
)
api_key = click.option(
    "--api-key", envvar="GRADEBOX_API_KEY", show_envvar=True, help="One of its api_keys."
)
image = click.option("--image", metavar="NAME", help="The image.  [default: default_image]")
timeout = click.option(
    "--timeout", type=click.FloatRange(0, min_open=True), metavar="SECONDS", help="A shorter limit."
)
EXISTING = click.Path(exists=True, path_type=Path)
