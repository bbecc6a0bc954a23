"""Reads a batch upload. Clients send multipart/mixed with unnamed parts, which Flask ignores."""

from werkzeug.sansio.multipart import Data, Epilogue, Field, File, MultipartDecoder, NeedData

from gradebox.sorna.problems import invalid
from gradebox.sorna.workspace import upload_path

MAX_FILES, MAX_SIZE = 20, 1 << 20
MAX_BODY = (MAX_FILES + 2) * MAX_SIZE


def parse(body: bytes, boundary: str) -> dict[str, bytes]:
    """Return the files by their paths in the machine, or refuse them all."""
    decoder = MultipartDecoder(boundary.encode(), max_parts=10 * MAX_FILES)
    decoder.receive_data(body)
    decoder.receive_data(None)
    files: list[tuple[str, bytearray]] = []
    content = bytearray()
    try:
        while not isinstance(event := decoder.next_event(), Epilogue | NeedData):
            if isinstance(event, File | Field):
                content = bytearray()
            if isinstance(event, File):
                files.append((upload_path(event.filename), content))
            elif isinstance(event, Data):
                content += event.data
    except ValueError:
        raise invalid("the upload is not a whole multipart body") from None
    if not 0 < len(files) <= MAX_FILES:
        raise invalid(f"an upload has 1 to {MAX_FILES} files, and this has {len(files)}")
    for path, content in files:
        if len(content) > MAX_SIZE:
            raise invalid(f"{path} is larger than 1 MiB")
    return {path: bytes(content) for path, content in files}
