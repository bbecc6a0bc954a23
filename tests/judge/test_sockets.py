"""/ws and /stream, under gunicorn."""

import json
from contextlib import closing

import pytest
import websocket

from tests.judge.commands import command, shell
from tests.support.archives import script

STREAMS = [{"streamIn": True}, {"streamOut": True}, {"streamOut": True}]


@pytest.fixture
def connect(service, stack):
    def connect(path, to=service):
        connection = to.websocket(path)
        stack.callback(connection.shutdown)
        return connection

    return connect


def test_runs_are_answered_as_they_end_and_can_be_cancelled(connect):
    ws = connect("/ws")

    def ask(**message):
        ws.send(json.dumps(message))
        return json.loads(ws.recv())

    ws.send(json.dumps({"requestId": "slow", "cmd": [command("sleep", "50")]}))
    assert ask(requestId="slow", cmd=[command("true")])["results"] is None
    assert ask(requestId="bad", cmd=[command("x", files=[{"fileId": "A"}])])["results"] == []
    ws.send(json.dumps({"cancelRequestId": "unknown"}))
    quick = ask(requestId="quick", cmd=[shell("sleep 1; echo hi")])
    assert (quick["requestId"], quick["results"][0]["files"]["stdout"]) == ("quick", "hi\n")
    [result] = ask(cancelRequestId="slow")["results"]
    assert (result["status"], result["exitStatus"]) == ("Signalled", 9)
    ws.send("{")
    assert ws.recv() == ""


def read_until(stream, wanted):
    seen = b""
    while wanted not in seen:
        message = stream.recv()
        assert message[:2] == b"\2\1", message
        seen += message[2:]


def final(stream):
    while (message := stream.recv())[0] == 2:
        pass
    return json.loads(message[1:])


def test_a_shell_with_input_resize_and_cancel(connect):
    stream = connect("/stream")
    stream.send_binary(
        b"\1" + json.dumps({"cmd": [command("bash", files=STREAMS, tty=True)]}).encode()
    )
    stream.send_binary(b'\2{"rows": 33, "cols": 99}')
    stream.send_binary(b"\3\0stty size; sleep 50\n")
    read_until(stream, b"33 99")
    stream.send_binary(b"\3\0\3")
    read_until(stream, b"^C")
    stream.send_binary(b"\3\0echo $((6 * 7))\n")
    read_until(stream, b"42\r\n")
    stream.send_binary(b"\4")
    assert final(stream)["results"][0]["status"] == "Signalled"


def test_without_a_tty_all_output_precedes_the_result(connect):
    stream = connect("/stream")
    copy = shell("head -c 300000; echo -n e >&2", files=STREAMS)
    stream.send_binary(b"\1" + json.dumps({"cmd": [copy]}).encode())
    stream.send_binary(b"\3\0" + b"x" * 300_000)
    outputs = {1: b"", 2: b""}
    while (message := stream.recv())[0] == 2:
        outputs[message[1]] += message[2:]
    assert outputs == {1: b"x" * 300_000, 2: b"e"}
    assert json.loads(message[1:])["results"][0]["status"] == "Accepted"


@pytest.mark.parametrize("message", [b"\x09", b"\3\5x", b"\2{}"])
def test_an_invalid_message_ends_the_stream(connect, message):
    stream = connect("/stream")
    stream.send_binary(b"\1" + json.dumps({"cmd": [command("cat", files=STREAMS)]}).encode())
    stream.send_binary(message)
    assert final(stream)["error"]


def test_idle_websockets_cannot_starve_tasks_or_hold_up_a_stop(serve, connect):
    service = serve(shutdown_grace=200)
    for _ in range(256):
        connect("/ws", service)
    with (
        pytest.raises(websocket.WebSocketBadStatusException, match="503"),
        closing(service.websocket("/ws")),
    ):
        pass
    assert service.grade(script("true")).status == "finished"
    service.stop()
