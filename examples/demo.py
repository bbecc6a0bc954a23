"""Starts a service, posts an exercise to it, and prints the notification that comes back."""

import json
import os
import subprocess
import sys
import tempfile
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from gradebox.client import Client

EXERCISE = Path(__file__).parent / "java"
notifications: list[dict[str, object]] = []


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        notifications.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()


def main() -> bool:
    with tempfile.TemporaryDirectory() as state, HTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        env = {**os.environ, "GRADEBOX_STATE_DIR": state, "GRADEBOX_HTTP_PORT": "0"}
        command = [sys.executable, "-m", "gradebox", "serve", "--config", os.devnull]
        with subprocess.Popen(command, env=env) as service:
            try:
                while not (url := Path(state, "url")).exists():
                    if service.poll() is not None:
                        return False
                    time.sleep(0.1)
                with Client(url.read_text().strip()) as client:
                    notify = f"http://127.0.0.1:{receiver.server_port}/result"
                    client.submit(EXERCISE, notify=notify, token="demo")
                receiver.timeout = 300
                receiver.handle_request()
            finally:
                service.terminate()
    print("The notification:", *(json.dumps(one, indent=2) for one in notifications), sep="\n")
    return [one["status"] for one in notifications] == ["finished"]


if __name__ == "__main__":
    sys.exit(not main())
