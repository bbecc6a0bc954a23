"""The kinds of value that settings, recipes and plugins share."""

import math
import re
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

MIB = 1 << 20

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?\s*b?", re.IGNORECASE)
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*([smhd]?)")
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def parse_size(value: object) -> int:
    if not (match := _SIZE.fullmatch(str(value).strip())):
        raise ValueError("write a size such as 512M or 2G")
    return int(float(match[1]) * 1024 ** " kmgt".index((match[2] or " ").lower()))


def show_size(size: int) -> str:
    power = min(int(math.log2(size)) // 10, 4) if size else 0
    return f"{size / 1024**power:.4g}{' KMGT'[power]}".strip()


def parse_duration(value: object) -> float:
    if not (match := _DURATION.fullmatch(str(value).strip())):
        raise ValueError("write seconds, or a time such as 10m, 2h or 1d")
    return float(match[1]) * _SECONDS[match[2]]


def _enough_memory(size: int) -> int:
    if size < 96 * MIB:
        raise ValueError("a machine needs at least 96M; write the unit, as in 512M")
    return size


def _as_list(value: object) -> object:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [] if value is None else value


def _absolute(path: Path, info: ValidationInfo) -> Path:
    """A relative path starts at the file that names it."""
    return Path((info.context or {}).get("folder", Path.cwd()), path.expanduser()).absolute()


def _image_name(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9._-]{0,63}", name):
        raise ValueError("an image's name has up to 64 small letters, digits, '.', '_' or '-'")
    return name


_Item = TypeVar("_Item")

Size = Annotated[int, BeforeValidator(parse_size), Field(gt=0)]
Memory = Annotated[int, BeforeValidator(parse_size), AfterValidator(_enough_memory)]
Duration = Annotated[float, BeforeValidator(parse_duration), Field(le=10 * 365 * 86400)]
Timeout = Annotated[Duration, Field(gt=0)]
Count = Annotated[int, Field(ge=0)]
Positive = Annotated[int, Field(ge=1)]
HostPath = Annotated[Path, AfterValidator(_absolute)]
ImageName = Annotated[str, AfterValidator(_image_name)]
Several = Annotated[tuple[_Item, ...], BeforeValidator(_as_list)]


class Section(BaseModel):
    """A mapping that a person writes: unknown keys are mistakes."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)
