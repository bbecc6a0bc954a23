"""The frames on a machine's channel. Whatever a guest sends is parsed as hostile."""

import json
import struct
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue, TypeAdapter, ValidationError

from gradebox.errors import GradeboxError, first_problem

MAX_HEADER = 2 << 20
MAX_PAYLOAD = 4 << 20
_SIZES = struct.Struct("<II")
_Value = TypeVar("_Value")


class MachineError(GradeboxError):
    """A fault of the sandbox, as opposed to one of the program in it."""


class Event(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid")

    event: Literal["reply", "data", "end", "exit", "accept", "fault"]
    handle: int = 0
    accepted: Annotated[int, Field(le=0)] = 0
    dropped: Annotated[int, Field(ge=0, lt=1 << 63)] = 0
    value: JsonValue = None
    error: Annotated[str, Field(max_length=32)] = ""
    message: Annotated[str, Field(max_length=1 << 16)] = ""


def encode(header: Mapping[str, object], payload: bytes = b"") -> bytes:
    text = json.dumps(header, separators=(",", ":")).encode()
    return _SIZES.pack(len(text), len(payload)) + text + payload


class FrameReader:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[tuple[Event, bytes]]:
        self._buffer += data
        while len(self._buffer) >= _SIZES.size:
            header_size, payload_size = _SIZES.unpack_from(self._buffer)
            if header_size > MAX_HEADER or payload_size > MAX_PAYLOAD:
                raise MachineError("the machine sent a frame that is too large")
            middle = _SIZES.size + header_size
            end = middle + payload_size
            if len(self._buffer) < end:
                return
            header, payload = self._buffer[_SIZES.size : middle], bytes(self._buffer[middle:end])
            del self._buffer[:end]
            try:
                yield Event.model_validate_json(header), payload
            except ValidationError as error:
                raise _malformed(error) from None


def parse(kind: type[_Value], value: JsonValue) -> _Value:
    try:
        parsed: _Value = _adapter(kind).validate_python(value)  # type: ignore[arg-type]
    except ValidationError as error:
        raise _malformed(error) from None
    return parsed


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _malformed(error: ValidationError) -> MachineError:
    return MachineError(f"the machine sent nonsense ({first_problem(error)[:200]!a})")
