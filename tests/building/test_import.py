"""`gradebox image import`, of images that have no Python."""

import gzip
import hashlib
import json
import subprocess
import tarfile
from pathlib import Path

import pytest

from gradebox.building.images import Images
from gradebox.building.target import Target
from gradebox.launching.jail import with_libraries
from tests.support import cache
from tests.support.archives import member, script, tar
from tests.support.service import gradebox, settings_in
from tests.support.waiting import until

PROGRAMS = {
    inside.lstrip("/"): outside.read_bytes()
    for name in ("sh", "ls", "cat")
    for inside, outside in with_libraries(Path(f"/bin/{name}")).items()
}
RUN = """#!/bin/sh
echo $PWD $GREETING $(ls /data /opaque) $(cat /twin /real/through answer) > stdout.txt
"""


def layers(host_file):
    lower = {"data/gone": "", "data/kept": "", "opaque/old": "", "first": "linked\n"}
    lower |= {
        member("twin", tarfile.LNKTYPE, "first"): "",
        member("door", tarfile.SYMTYPE, "/real"): "",
    }
    upper = {"data/.wh.gone": "", "opaque/new": "", "opaque/.wh..wh..opq": "", "first": "replaced"}
    upper |= {"door/through": "through\n", "tmc-run": RUN, f"../../..{host_file}": "escaped"}
    return tar(PROGRAMS, lower), tar(upper)


def config(architecture):
    process = {
        "Env": ["GREETING=a=b", "PATH=/bin"],
        "Labels": {"course": "x"},
        "WorkingDir": "/app",
    }
    return json.dumps({"architecture": architecture, "config": process}).encode()


def docker_save(architecture, layers):
    files = {f"{n}/layer.tar": layer for n, layer in enumerate(layers)}
    manifest = json.dumps([{"Config": "config.json", "Layers": list(files)}])
    return gzip.compress(
        tar(files, {"manifest.json": manifest, "config.json": config(architecture)}), 1
    )


def oci(architecture, layers):
    files = {}

    def blob(content):
        files[f"blobs/sha256/{hashlib.sha256(content).hexdigest()}"] = content
        return {"digest": f"sha256:{hashlib.sha256(content).hexdigest()}"}

    packed = (
        gzip.compress(layers[0], 1),
        subprocess.run(["zstd"], input=layers[1], capture_output=True).stdout,
    )
    manifest = blob(
        json.dumps(
            {"config": blob(config(architecture)), "layers": list(map(blob, packed))}
        ).encode()
    )
    other = {"digest": "sha256:00", "platform": {"architecture": "s390x"}}
    index = blob(json.dumps({"manifests": [other, manifest]}).encode())
    return tar(files, {"index.json": json.dumps({"manifests": [index]})})


@pytest.mark.parametrize("pack", [docker_save, oci])
def test_an_import_is_picked_up_without_a_restart_and_can_be_removed(serve, tmp_path, pack):
    service = serve(cache_dir=cache.with_default_image(tmp_path / "cache"))
    settings = settings_in(tmp_path / "other", cache_dir=tmp_path / "cache")
    archive = pack(Target.of(settings).architecture.name, layers(tmp_path / "victim"))
    (tmp_path / "Mine.tar.gz").write_bytes(archive)
    imported = gradebox("image", "import", "Mine.tar.gz", cwd=tmp_path)
    assert imported.returncode == 0, imported.stderr
    assert (
        Images(settings).get("mine").labels == {"course": "x"}
        and not (tmp_path / "victim").exists()
    )

    task = until(lambda: service.offer(script("", answer="42"), image="mine").json().get("id"))
    assert service.result(task).stdout == "/app a=b /data: kept /opaque: new linked through 42\n"
    assert gradebox("image", "remove", "mine", cwd=tmp_path).returncode == 0
    assert not list(tmp_path.glob("cache/images/*/mine*"))


@pytest.mark.parametrize(
    ("archive", "cause"),
    [
        (b"text", "not a whole tar"),
        (tar({"etc/passwd": ""}), "docker save"),
        (tar({"manifest.json": "{"}), "manifest.json"),
        (docker_save("s390x", []), "s390x"),
        (docker_save("", [tar({"a": "x" * 9999})[:2000]]), "not a whole tar"),
        (docker_save("", [b"x"])[:-20], "damaged"),
        (
            oci("", [tar({"a": ""}), tar({})]).replace(b"\x1f\x8b\x08\0", b"\x1f\x8b\x08\1"),
            "hash differs",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_archive_is_explained(tmp_path, archive, cause):
    settings_in(tmp_path, cache_dir="cache")
    (tmp_path / "broken.tar").write_bytes(archive)
    refused = gradebox("image", "import", "broken.tar", cwd=tmp_path)
    assert refused.returncode == 1 and cause in refused.stderr and "Traceback" not in refused.stderr
