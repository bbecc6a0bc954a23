"""A session's terminal over a WebSocket."""

import base64
import json
from contextlib import suppress

from gradebox.errors import GradeboxError
from gradebox.routes.sockets import Closed, WebSocket
from gradebox.sorna.problems import Problem, invalid
from gradebox.sorna.requests import Keystroke, parse
from gradebox.sorna.session import Session

_MAX_BACKLOG = 4 << 20


def attach(websocket: WebSocket, session: Session) -> None:
    def send(kind: str, data: str) -> None:
        with suppress(Closed):
            websocket.send(json.dumps({"type": kind, "data": data}))

    with (
        suppress(GradeboxError),
        session.screen.shown_to(lambda data: send("out", base64.b64encode(data).decode())),
    ):
        while not (session.is_gone or session.has_ended):
            try:
                if (message := websocket.receive(0.5)) is not None:
                    _obey(parse(Keystroke, message), session)
            except Problem as problem:
                send("error", str(problem))
    send("error", "the session has ended")


def _obey(message: Keystroke, session: Session) -> None:
    session.touch()
    if message.type == "restart":
        session.restart()
    elif message.type == "resize":
        session.screen.resize(message.rows, message.cols)
    else:
        with session.screen.terminal() as terminal:
            if message.type == "ping":
                terminal.ping()
            elif len(message.chars) > 100 and terminal.type(b"") > _MAX_BACKLOG:
                raise invalid("the program is not reading its input; this piece was dropped")
            else:
                terminal.type(message.chars)
