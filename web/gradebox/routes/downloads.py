"""Sends a stored file."""

from pathlib import PurePosixPath
from typing import IO

from flask import Response, send_file

from gradebox import text
from gradebox.storage.filestore import StoredFile


def attachment(file: StoredFile, content: IO[bytes]) -> Response:
    name = " ".join(text.printable(PurePosixPath(file.name).name).split())[:200] or file.id
    response = send_file(content, as_attachment=True, download_name=name, conditional=False)
    response.headers.pop("Content-Encoding", None)  # A .gz file is to arrive as it is.
    response.content_length = file.size
    return response
