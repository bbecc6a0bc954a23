"""The keys under `plugins: maven_cache:`. site.defaults.yml explains them."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from gradebox.plugins import Duration, HostPath, Options, Section, Several, Size, Timeout, url_with

Url = Annotated[str, url_with("http", "https")]
Goals = Annotated[
    tuple[Annotated[str, Field(pattern=r"^\w[\w.:@-]{0,199}$")], ...],
    BeforeValidator(lambda v: v.replace(",", " ").split() if isinstance(v, str) else v or ()),
    Field(max_length=20),
]


class Repository(Section):
    url: Url
    username: str | None = None
    password: str = Field(default="", repr=False)
    token: Annotated[str, Field(pattern=r"^[!-~]+$")] | None = Field(default=None, repr=False)


class MavenOptions(Options):
    img_size: Size
    download_timeout: Timeout
    repositories: Annotated[Several[Url | Repository], Field(min_length=1, repr=False)]
    require_checksums: bool
    alternate_work_dir: HostPath | None
    goals: Goals = ()
    metadata_ttl: Duration = 3600
    fill_from_tasks: bool = True
    task_quota: Size = 256 << 20
    # An old site.yml may have these. A fill needs no network device.
    tap_device: str | None = None
    tap_ip: str | None = None

    @property
    def sources(self) -> list[Repository]:
        return [Repository(url=one) if isinstance(one, str) else one for one in self.repositories]
