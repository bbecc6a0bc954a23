"""Finds the process that keeps a session: this one, this host's keeper, or another host's."""

import functools
import tempfile
from contextlib import suppress
from pathlib import Path

from flask import Response, request

from gradebox.routes import relay
from gradebox.routes.context import Web
from gradebox.sorna.directory import Directory, Elsewhere
from gradebox.sorna.problems import no_such_session
from gradebox.sorna.sessions import Sessions
from gradebox.storage import blobs


class Keeping:
    def __init__(self, web: Web) -> None:
        self._web = web
        # The web process and the keeper share a temporary folder, which is their own.
        self._tally = Path(tempfile.gettempdir(), "sessions")
        web.health["sessions"] = self._read_tally if web.post.keeper_url else self.sessions.__len__

    @functools.cached_property
    def sessions(self) -> Sessions:
        web, own_url = self._web, self._web.post.own_url
        if not own_url:
            return web.resources.enter_context(Sessions(web.host))
        directory = Directory(web.backend.redis, own_url) if blobs.is_shared(web.settings) else None
        return web.resources.enter_context(Sessions(web.host, directory, self._write_tally))

    def _read_tally(self) -> int:
        with suppress(OSError, ValueError):
            return int(self._tally.read_text())
        return 0

    def _write_tally(self, count: int) -> None:
        if count != self._read_tally():
            with suppress(OSError):
                self._tally.write_text(str(count))

    def to_keeper(self) -> Response | None:
        """Return None if this process is to answer."""
        url = self._web.post.keeper_url
        return relay.pass_on(self._web, url, is_peer=False) if url else None

    def to_peer(self, holder: Elsewhere) -> Response:
        if relay.FROM_A_PEER in request.headers:  # It would go round in a circle.
            raise no_such_session()
        return relay.pass_on(self._web, holder.url, is_peer=True)
