"""Keeps a judge's cached files from piling up."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, Self

from gradebox.client import Client, ServiceError


class CachedFiles:
    """Runs go-judge requests, and deletes the files that they cached when its block ends."""

    def __init__(self, url: str = "http://127.0.0.1:3001", api_key: str | None = None) -> None:
        self._address = url, api_key
        self._stack = ExitStack()
        self._client = self._stack.enter_context(Client(url, api_key))

    def _track(self, file_id: str) -> str:
        self._stack.callback(self._delete, file_id)
        return file_id

    def _delete(self, file_id: str) -> None:
        try:
            self._client.request("DELETE", f"/file/{file_id}")
        except ServiceError as error:
            if error.status != "not_found":
                raise

    def run(self, request: Mapping[str, Any]) -> list[dict[str, Any]]:
        """POST /run."""
        answer = self._client.request("POST", "/run", json=request, timeout=(10, None))
        results: list[dict[str, Any]] = answer.json()
        for result in results:
            for file_id in result.get("fileIds", {}).values():
                self._track(file_id)
        return results

    def add(self, content: bytes, name: str = "file") -> str:
        """Upload a file, and return its id."""
        answer = self._client.request("POST", "/file", files={"file": (name, content)})
        return self._track(answer.json())

    def read(self, file_id: str) -> bytes:
        return self._client.request("GET", f"/file/{file_id}").content

    def child(self) -> "CachedFiles":
        """Return an inner scope, whose files go when it ends, or at the latest with ours."""
        return self._stack.enter_context(CachedFiles(*self._address))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
