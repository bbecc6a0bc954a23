"""Settings, as operators write them."""

import os
import re

import pytest

from gradebox.building import recipe
from gradebox.settings import SettingsError, load
from gradebox.system import resources

OLD = """
tmc_user: tmc
tmc_group: 1000
max_instances: 8
http_port: 3001
network: {enabled: true, dnsmasq: true, squid: true, private_ip_range_start: 100}
instance_ram: 256M
max_output_size: 20M
timeout: '200'
app_log_file: log/app.log
plugins:
  maven_cache: {enabled: true, img_size: 1G, tap_device: tap_mvncache, tap_ip: 192.168.210.1}
  scratch_space: {enabled: false, img_size: 512 kB, alternate_work_dir: /srv}
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **environ):
        (tmp_path / "site.yml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return load(tmp_path / "site.yml", environ)

    return read


def test_an_old_site_yml_loads(read, tmp_path):
    settings = read(OLD)
    assert (settings.max_instances, settings.instance_ram, settings.timeout) == (8, 256 << 20, 200)
    assert settings.app_log_file == tmp_path / "log" / "app.log"
    assert settings.plugins["maven_cache"]["download_timeout"] == 300
    assert not read("plugins:\nnetwork: ~\napp_log_file: null").network.enabled


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_loads(read, encoding):
    assert read("# Åsa’s\r\nhttp_port: 8000\r\n".encode(encoding)).http_port == 8000


def test_a_file_copied_from_a_web_page_loads(read):
    assert read("network:\n\xa0\xa0enabled:\xa0true").network.enabled


def test_variables_override_the_file_which_overrides_the_defaults(read):
    variables = {
        "GRADEBOX_TIMEOUT": "2m",
        "GRADEBOX_NETWORK_ALLOWED_HOSTS": "a.example, .b.example",
    }
    settings = read("timeout: 5\nqueue_size: 3", STATE_MAX_SIZE_MB="7", **variables)
    assert (settings.timeout, settings.queue_size, settings.http_port) == (120, 3, 3001)
    assert list(map(str, settings.network.allowed_hosts)) == ["a.example", ".b.example"]
    assert settings.repl.max_state_size == 7 << 20


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("max_instanses: 2", "max_instanses: unknown key; did you mean max_instances?"),
        ("network: {enable: true}", "network.enable: unknown key; did you mean enabled?"),
        (
            "plugins: {maven: {}}",
            "plugins.maven: no such plugin is installed; did you mean maven_cache?",
        ),
        ("plugins: {maven_cache: {img_size: big}}", "plugins.maven_cache.img_size: write a size"),
        ("instance_ram: 512", "instance_ram: a machine needs at least 96M; write the unit"),
        ("timeout: soon", "timeout: write seconds"),
        ("api_keys: [hunter2]", "api_keys.0: a key has 16 or more"),
        ("network: {allowed_hosts: ['a\\nhttp_access allow all']}", "write a name"),
        ("timeout: 1\ntimeout: 2", "line 2: the key timeout stands twice"),
        ("network:\n\tenabled: true", "indent with spaces"),
        ("timeout: 1\ntmc_user: Мума".encode("cp1251"), "line 2: this value is not UTF-8"),
        ("- a list", "key: value"),
    ],
)
def test_a_mistake_is_named_with_its_fix(read, content, message):
    with pytest.raises(SettingsError, match=re.escape(message)) as refusal:
        read(content)
    assert "hunter2" not in str(refusal.value)


def test_a_misspelt_variable_is_named(read):
    with pytest.raises(SettingsError, match="did you mean GRADEBOX_HTTP_PORT"):
        read("", GRADEBOX_HTTPPORT="1")


def test_the_sample_for_tmc_loads():
    assert load(resources.EXAMPLES / "tmc" / "site.yml", {}).notify_format == "form"


@pytest.mark.parametrize("word", ["3.10", "022", "NO", "on", "1:30", "0x1F", "1_0", "2026-13-01"])
def test_text_stays_as_it_was_typed(read, tmp_path, word):
    settings = read(f"tmc_user: {word}\ndocker_images:\n  {word}: default")
    assert (settings.tmc_user, settings.docker_images) == (word, {word: "default"})
    assert list(read("", GRADEBOX_DOCKER_IMAGES=f"{{{word}: a}}").docker_images) == [word]
    (tmp_path / "a.yml").write_text(f"env:\n  {word}: {word}\nrun: [{word}]")
    loaded = recipe.load(tmp_path / "a.yml")
    assert (loaded.env, loaded.run) == ({word: word}, (word,))


def test_numbers_and_switches_are_still_read_as_yaml_has_them(read):
    settings = read("timeout: 1:30\nqueue_size: 0x10\nplugins: {scratch_space: {enabled: NO}}")
    assert (settings.timeout, settings.queue_size) == (90, 16)
    assert settings.plugins["scratch_space"]["enabled"] is False


def test_the_tmc_sample_answers_within_the_servers_five_minutes():
    settings = load(resources.EXAMPLES / "tmc" / "site.yml", {})
    assert settings.timeout * settings.max_timeout_stretch < 300
    assert settings.max_instances == len(os.sched_getaffinity(0))
