"""A session, as a client of today drives it."""

import base64
import json
import secrets


class Session:
    def __init__(self, service, lang, **fields):
        self.service = service
        body = {"lang": lang, "clientSessionToken": secrets.token_hex(8), **fields}
        answer = service.post("/v2/kernel/create", json=body)
        assert answer.status_code == 201, answer.text
        self.path = f"/v2/kernel/{answer.json()['kernelId']}"

    def send(self, mode, code="", **options):
        answer = self.service.post(self.path, json={"mode": mode, "code": code, "options": options})
        assert answer.status_code == 200, answer.text
        return answer.json()["result"]

    def replies(self, mode, code="", **options):
        """Return the replies up to the end, or to a question."""
        replies = [self.send(mode, code, **options)]
        while replies[-1]["status"] == "continued":
            replies.append(self.send("continue"))
        return replies

    def run(self, code="", mode="query", **options):
        replies = self.replies(mode, code, **options)
        return {**replies[-1], "console": [item for reply in replies for item in reply["console"]]}

    def output(self, code="", mode="query", **options):
        return "".join(text for _, text in self.run(code, mode, **options)["console"])

    def upload(self, files):
        return self.service.post(
            f"{self.path}/upload", files=[("src", pair) for pair in files.items()]
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.service.request("DELETE", self.path)


class Terminal:
    def __init__(self, session):
        self.socket = session.service.websocket(session.path.replace("v2", "v2/stream") + "/pty")

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def type(self, keys):
        self.send("stdin", chars=base64.b64encode(keys).decode())

    def expect(self, wanted):
        seen = b""
        while wanted not in seen:
            message = json.loads(self.socket.recv())
            is_output = message["type"] == "out"
            seen += base64.b64decode(message["data"]) if is_output else message["data"].encode()
        return seen

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.shutdown()
