"""Imports a `docker save` or OCI archive as an image."""

import re
import tarfile
from pathlib import Path
from typing import IO, Any, TypeVar

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from gradebox.building import account, squashfs, steps
from gradebox.building.cache import digest, workshop
from gradebox.building.facts import USER_ID
from gradebox.building.images import Image, Images, checked_name
from gradebox.building.layers import Layers, uncompressed
from gradebox.building.recipe import GuestPath
from gradebox.building.steps import BuildError
from gradebox.building.target import Target
from gradebox.errors import first_problem
from gradebox.settings import Settings

_MAX_DOCUMENT = 4 << 20
_MAX_INDEXES = 8
_TMC_RUN, _TMC_USER = "/tmc-run", "user"
_Document = TypeVar("_Document")


class _Saved(BaseModel):
    config: str = Field(alias="Config")
    layers: list[str] = Field(alias="Layers")


class _Descriptor(BaseModel):
    digest: str
    platform: dict[str, Any] = {}

    @property
    def path(self) -> str:
        return f"blobs/{self.digest.replace(':', '/')}"


class _Manifest(BaseModel):
    manifests: list[_Descriptor] = []
    config: _Descriptor | None = None
    layers: list[_Descriptor] = []


class _Process(BaseModel):
    Env: list[str] | None = None
    Labels: dict[str, str] | None = None
    WorkingDir: str | None = None
    Entrypoint: list[str] | None = None
    Cmd: list[str] | None = None
    User: str | None = None

    @property
    def env(self) -> dict[str, str]:
        return {key: value for key, _, value in (pair.partition("=") for pair in self.Env or ())}


class _Config(BaseModel):
    architecture: str = ""
    config: _Process | None = None


class _Archive:
    def __init__(self, tar: tarfile.TarFile) -> None:
        self._tar = tar
        self._members = {member.name.removeprefix("./"): member for member in tar}

    def open(self, name: str) -> IO[bytes]:
        if name in self._members and (file := self._tar.extractfile(self._members[name])):
            return file
        raise BuildError(f"the archive lacks {name[:100]!r}")

    def read(self, kind: type[_Document], name: str) -> _Document:
        try:
            return TypeAdapter(kind).validate_json(self.open(name).read(_MAX_DOCUMENT))
        except ValidationError as error:
            raise BuildError(f"{name[:100]!r} in the archive: {first_problem(error)}") from None

    def contents(self, architecture: str) -> tuple[str, list[str]]:
        """Return the names of the configuration and of the layers."""
        if "manifest.json" in self._members:
            saved = self.read(list[_Saved], "manifest.json")
            if len(saved) != 1:
                raise BuildError(f"the archive holds {len(saved)} images; save one at a time")
            return saved[0].config, saved[0].layers
        if "index.json" not in self._members:
            raise BuildError("this is no image archive; make one with: docker save -o FILE IMAGE")
        name = "index.json"
        for _ in range(_MAX_INDEXES):
            manifest = self.read(_Manifest, name)
            if manifest.config:
                return manifest.config.path, [layer.path for layer in manifest.layers]
            for entry in manifest.manifests:
                if entry.platform.get("architecture", architecture) == architecture:
                    name = entry.path
                    break
        raise BuildError(f"the archive holds no image for {architecture}")


def import_image(
    settings: Settings,
    file: Path,
    name: str | None,
    tmc_run: str | None,
    workdir: str | None,
    user: str | None = None,
) -> Image:
    name = checked_name(name or re.sub(r"(\.(tar|t?gz|xz|zst|bz2|oci))+$", "", file.name.lower()))
    architecture = Target.of(settings).architecture.name
    with workshop(settings.cache / "import") as folder:
        try:
            with file.open("rb") as source, tarfile.open(uncompressed(source, folder)) as tar:
                archive = _Archive(tar)
                config_name, layer_names = archive.contents(architecture)
                config = archive.read(_Config, config_name)
                if config.architecture not in ("", architecture):
                    raise BuildError(
                        f"the image is for {config.architecture!r}, not {architecture}"
                    )
                layers = Layers()
                for number, layer in enumerate(layer_names, 1):
                    steps.say(f"Reading layer {number} of {len(layer_names)} ...")
                    layers.add(uncompressed(archive.open(layer), folder, layer))
                owner = _owner(layers, config.config or _Process(), user)
                layers.hand_over(owner, USER_ID)
                layers.write(folder / "root.tar")
        except (tarfile.TarError, EOFError, KeyError) as error:
            cause = str(error).splitlines()[0].rstrip(":")
            raise BuildError(f"{file} is not a whole tar archive: {cause}") from None
        if tmc_run and not layers.has_file(tmc_run):
            raise BuildError(f"--tmc-run: the image has no file {tmc_run}")
        tmc_run = tmc_run or (_TMC_RUN if layers.has_file(_TMC_RUN) else None)
        image = _describe(name, digest(folder / "root.tar"), config, tmc_run, workdir)
        image = image.model_copy(update={"user": owner.name, "home": owner.home})

        def compress(work: Path) -> Path:
            return squashfs.pack_image(folder / "root.tar", work / "disk")

        return Images(settings).install(image, compress)


def _owner(layers: Layers, process: _Process, wanted: str | None) -> account.Account:
    passwd, wanted = layers.read_text("/etc/passwd"), wanted or process.User
    if not wanted and layers.has_file(_TMC_RUN) and account.has_user(passwd, _TMC_USER):
        wanted = _TMC_USER  # TMC's own sandbox runs such an image as this user.
    return account.find(
        wanted or "", passwd, layers.read_text("/etc/group"), process.env.get("HOME")
    )


def _describe(
    name: str, key: str, config: _Config, tmc_run: str | None, workdir: str | None
) -> Image:
    process = config.config or _Process()
    own = process.WorkingDir if (process.WorkingDir or "").strip("/") else None
    try:
        workdir = TypeAdapter(GuestPath).validate_python(workdir or own or "/tmc")
    except ValidationError as error:
        raise BuildError(f"--workdir: {first_problem(error)}") from None
    return Image(
        name=name,
        key=key,
        origin="import",
        env=process.env,
        labels=process.Labels or {},
        command=(*(process.Entrypoint or ()), *(process.Cmd or ())),
        workdir=workdir or "/tmc",
        tmc_run=tmc_run,
    )
