"""Celery carries ids to workers, each on a queue of its own.

It is only the fast way there. What a worker has to do stands in the store, and a worker finds it
there when a message is lost; so messages are acknowledged at once and never sent again.
"""

import logging
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery

from gradebox.storage.database import PREFIX

log = logging.getLogger(__name__)

GRADE, PLUGIN_WORK = "gradebox.grade", "gradebox.plugin_work"


def _broker_url(redis_url: str) -> str:
    parts = urlsplit(redis_url)
    options, scheme = dict(parse_qsl(parts.query)), parts.scheme
    if scheme == "unix":
        scheme, options = "redis+socket", {"virtual_host": options.get("db", "0")}
    elif scheme == "rediss":
        options.setdefault("ssl_cert_reqs", "required")  # Celery's own default checks nothing.
    return f"{scheme}://{parts.netloc}{parts.path}?{urlencode(options)}".rstrip("?")


class Broker:
    def __init__(self, redis_url: str) -> None:
        self.app = Celery("gradebox", broker=_broker_url(redis_url), set_as_current=False)
        self.app.conf.update(
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_connection_timeout=1,
            broker_pool_limit=32,
            broker_transport_options={
                "ack_emulation": False,  # Its bookkeeping would cost two syncs of the disk.
                "global_keyprefix": f"{PREFIX}celery:",
                "max_retries": 0,
                "socket_connect_timeout": 1,
                "socket_timeout": 3,
                "socket_keepalive": True,
            },
            task_ignore_result=True,
            task_publish_retry=False,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
            # Without a limit, no message waits for the acknowledgement of another.
            worker_prefetch_multiplier=0,
        )

    def _send(self, name: str, worker: str, argument: str) -> None:
        try:
            self.app.send_task(name, [argument], queue=worker)
        except Exception as error:
            log.warning("cannot tell %s of %s (%s); it will find out", worker, argument, error)

    def announce_task(self, worker: str, task_id: str) -> None:
        self._send(GRADE, worker, task_id)

    def announce_plugin_work(self, worker: str, plugin: str) -> None:
        self._send(PLUGIN_WORK, worker, plugin)
