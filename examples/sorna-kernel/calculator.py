"""A kernel that speaks Sorna's ZeroMQ protocol: Python expressions as queries, and a shell."""

import json
import os
import pty
import termios

import zmq


def spawn_shell():
    pid, terminal = pty.fork()
    if pid == 0:
        os.execv("/bin/sh", ["sh"])
    return terminal


def answer(code, terminal):
    reply = {"stdout": "", "stderr": "", "exceptions": [], "media": []}
    if code.startswith("%resize"):
        termios.tcsetwinsize(terminal, tuple(map(int, code.split()[1:])))
    elif code != "%ping":
        try:
            reply["stdout"] = f"{eval(code, {})}\n"
        except Exception as error:
            reply["exceptions"].append([type(error).__name__, [str(error)], False, None])
    return reply


context, poller = zmq.Context(), zmq.Poller()
queries, keys, screen = (context.socket(kind) for kind in (zmq.REP, zmq.SUB, zmq.PUB))
for port, socket in enumerate((queries, keys, screen), 2001):
    socket.bind(f"tcp://*:{port}")
keys.subscribe(b"")
shell = spawn_shell()
for source in (queries, keys, shell):
    poller.register(source, zmq.POLLIN)

while True:
    for source, _ in poller.poll():
        if source is queries:
            _, code = queries.recv_multipart()
            queries.send(json.dumps(answer(code.decode(), shell)).encode())
        elif source is keys:
            os.write(shell, keys.recv())
        else:
            try:
                screen.send(os.read(shell, 4096))
            except OSError:  # The shell has ended, so the user gets a new one.
                poller.unregister(shell)
                os.close(shell)
                os.wait()
                shell = spawn_shell()
                poller.register(shell, zmq.POLLIN)
