"""`gradebox backup`, `gradebox restore` and `gradebox drain`."""

import time
from contextlib import suppress
from pathlib import Path

import click
import redis

from gradebox.cli import options
from gradebox.errors import GradeboxError
from gradebox.service import access_to_redis
from gradebox.service import backup as backups
from gradebox.service.identity import drain_mark, worker_name
from gradebox.settings import Settings, load
from gradebox.settings.values import show_size
from gradebox.storage import database
from gradebox.tasks.store import Store


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@options.config
def backup(file: Path, config: Path | None) -> None:
    """Write tasks, results, stored files and the Maven cache to FILE. The service may run."""
    backups.make(load(config), file.absolute())
    click.echo(f"Wrote {click.format_filename(file)} ({show_size(file.stat().st_size)}).")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@options.config
def restore(file: Path, config: Path | None) -> None:
    """Fill an empty state_dir from a backup."""
    settings = load(config)
    backups.restore(settings, file)
    click.echo(
        f"Restored into {settings.state}. Work that had not ended goes on at the next start."
    )


@click.command()
@click.option("--no-wait", is_flag=True, help="Return at once, while its tasks still run.")
@click.option("--resume", is_flag=True, help="Let it take tasks again. So does a restart.")
@options.config
def drain(no_wait: bool, resume: bool, config: Path | None) -> None:
    """Let this host's worker finish its tasks and take no new ones."""
    settings = load(config)
    _require_worker(settings)
    if resume:
        drain_mark(settings).unlink(missing_ok=True)
    else:
        drain_mark(settings).touch()
    with access_to_redis.reached(settings) as live, database.connect(str(live.redis_url)) as own:
        store, name = Store(own, live), worker_name(settings)
        while not _has_come_to(store, name, draining=not resume, idle=not (resume or no_wait)):
            time.sleep(0.1)
            _require_worker(settings)
    state = "takes tasks again" if resume else "takes no new tasks" if no_wait else "is drained"
    click.echo(f"The worker {name} {state}.")


def _require_worker(settings: Settings) -> None:
    try:
        if (settings.state / "worker.lock").exists():
            with access_to_redis.service_kept_out(settings, ("worker",)):
                pass
    except access_to_redis.ServiceRuns:
        return
    raise GradeboxError(f"no worker runs in {settings.state}; is --config right?")


def _has_come_to(store: Store, name: str, draining: bool, idle: bool) -> bool:
    with suppress(redis.RedisError, KeyError):
        survey = store.survey()
        return survey.workers[name].draining == draining and not (idle and survey.tasks[name])
    return False
