"""A real nginx."""

import copy
import subprocess
from contextlib import contextmanager

from gradebox.system import tools
from tests.support.stores import await_port

AROUND = """
daemon off; master_process off; pid pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
    scgi_temp_path .;
    include site.conf;
}
"""
IN_TURN = """
upstream hosts { %s }
server {
    listen 127.0.0.1:%d;
    location / {
        proxy_pass http://hosts;
        proxy_http_version 1.1;
        proxy_set_header Host $http_host;
        proxy_set_header Upgrade $http_upgrade;
        proxy_set_header Connection $http_connection;
    }
}
"""


@contextmanager
def running(folder, site, port):
    folder.mkdir(exist_ok=True)
    (folder / "site.conf").write_text(site)
    (folder / "nginx.conf").write_text(AROUND)
    command = [tools.find("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with subprocess.Popen(tools.tied_to_us(command)) as process:
        try:
            await_port(port)
            yield
        finally:
            process.kill()


@contextmanager
def balancing(folder, services):
    """Yield what is called like one of the services, and reaches each of them in turn."""
    front, port = copy.copy(services[0]), tools.free_port()
    front.url = f"http://127.0.0.1:{port}"
    servers = " ".join(f"server {one.url.removeprefix('http://')};" for one in services)
    with running(folder, IN_TURN % (servers, port), port):
        yield front
