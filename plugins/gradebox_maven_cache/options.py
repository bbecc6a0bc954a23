"""The keys under `plugins: maven_cache:`. site.defaults.yml explains them."""

from typing import Annotated

from pydantic import Field

from gradebox.plugins import HostPath, Options, Several, Size, Timeout, url_with


class MavenOptions(Options):
    img_size: Size
    download_timeout: Timeout
    repositories: Annotated[
        Several[Annotated[str, url_with("http", "https")]], Field(min_length=1, repr=False)
    ]
    require_checksums: bool
    alternate_work_dir: HostPath | None
    # An old site.yml may have these. A fill needs no network device.
    tap_device: str | None = None
    tap_ip: str | None = None
