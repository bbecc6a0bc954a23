"""`gradebox doctor`."""

import sys
from pathlib import Path

import click

from gradebox.cli import checks, options
from gradebox.cli.checks import Caution, Fault
from gradebox.errors import GradeboxError
from gradebox.settings import load


@click.command()
@options.config
def doctor(config: Path | None) -> None:
    """Check this host, boot a machine, and say how to fix what is wrong."""
    settings, faults = load(config), 0
    for name, check in checks.ALL.items():
        mark, colour, fix = "ok", "green", ""
        try:
            finding = check(settings)
        except Caution as caution:
            mark, colour, finding, fix = "warn", "yellow", str(caution), caution.fix
        except (GradeboxError, OSError) as fault:
            mark, colour, finding = "FAIL", "red", str(fault)
            fix = fault.fix if isinstance(fault, Fault) else ""
            faults += 1
        click.echo(f"{click.style(f'{mark:4}', colour)}  {name:16} {finding}")
        for line in fix.splitlines():
            click.echo(f"{'':6}{'fix:' if fix.startswith(line) else '':16} {line}")
    sys.exit(faults > 0)
