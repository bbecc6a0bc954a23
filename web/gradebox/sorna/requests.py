"""The bodies of Sorna's requests. Clients send null for what they do not use."""

from typing import Annotated, Literal, TypeVar

from pydantic import AliasChoices, Base64Bytes, BaseModel, Field, ValidationError, model_validator

from gradebox.errors import first_problem
from gradebox.sorna.problems import invalid

MAX_CODE = 1 << 20
Command = Annotated[str, Field(max_length=1 << 16, pattern=r"^[^\x00]*$")]
Amount = Annotated[int, Field(ge=0)]
_Model = TypeVar("_Model", bound=BaseModel)


class _Body(BaseModel):
    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: object) -> object:
        if isinstance(given, dict):
            return {key: value for key, value in given.items() if value is not None}
        return given


class Wishes(_Body):
    """0 stands for the kernel's own limit."""

    kilobytes: Amount = Field(default=0, alias="maxMem")
    milliseconds: Amount = Field(default=0, alias="execTimeout")


class Config(_Body):
    environ: dict[Annotated[str, Field(pattern=r"^\w{1,200}$")], Command] = Field(
        default={}, max_length=100
    )
    megabytes: Amount = Field(default=0, alias="instanceMemory")
    gpus: float = Field(default=0, alias="instanceGPUs")


class Create(_Body):
    lang: Annotated[str, Field(max_length=200)]
    token: str | None = Field(default=None, alias="clientSessionToken", min_length=4, max_length=80)
    limits: Wishes = Field(
        default=Wishes(), validation_alias=AliasChoices("limits", "resourceLimits")
    )
    config: Config = Config()


class Batch(_Body):
    build: Command | None = None
    exec: Command | None = None
    build_log: bool = Field(default=False, alias="buildLog")


class Execute(_Body):
    mode: Literal["query", "batch", "continue", "input", "complete"] = Field(
        default="query", validation_alias=AliasChoices("mode", "type")
    )
    code: Annotated[str, Field(max_length=MAX_CODE)] = ""
    options: Batch | None = None
    run_id: str | None = Field(default=None, alias="runId", max_length=200)


class Echo(_Body):
    echo: str = ""


class Keystroke(_Body):
    """A message on the terminal's WebSocket."""

    type: Literal["stdin", "resize", "ping", "restart"]
    chars: Base64Bytes = b""
    rows: Annotated[int, Field(ge=1, lt=1 << 16)] = 24
    cols: Annotated[int, Field(ge=1, lt=1 << 16)] = 80


def parse(model: type[_Model], body: str | bytes) -> _Model:
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        raise invalid(first_problem(error)) from None
