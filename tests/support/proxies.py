"""What a server room puts between the parts: PgBouncer, nginx, and a slow link."""

import shutil
import socket
import socketserver
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.processes import find_program, free_port, kill_family, wait_until
from tests.support.servers import POSTGRES_ACCOUNT, QUIET

PGBOUNCER = """
[databases]
* = host=127.0.0.1 port={postgres_port} user=phasewise
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""
NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port};
        {locations}
    }}
}}
"""


@contextmanager
def pgbouncer(postgres):
    """Its port. In transaction mode, handing each transaction the next server connection."""
    program, port = find_program("pgbouncer", "/usr/sbin"), free_port()
    text = PGBOUNCER.format(postgres_port=postgres.port, port=port)
    with _running(lambda file: [program, file], text, port, POSTGRES_ACCOUNT):
        yield port


@contextmanager
def nginx(locations):
    """The address of a site that holds these `location` blocks."""
    program, port = find_program("nginx", "/usr/sbin"), free_port()
    text = NGINX.format(port=port, locations=locations)
    with _running(
        lambda file: [program, "-e", "stderr", "-p", file.parent, "-c", file], text, port
    ):
        yield f"http://127.0.0.1:{port}"


@contextmanager
def _running(command, configuration, port, account=None):
    with tempfile.TemporaryDirectory(prefix="phasewise-proxy-") as folder:
        file = Path(folder) / "proxy.conf"
        file.write_text(configuration)
        if account:
            shutil.chown(folder, account)
            shutil.chown(file, account)
        process = subprocess.Popen(command(file), user=account, cwd=folder, **QUIET)

        def listens():
            assert process.poll() is None, f"{command(file)[0]} did not start"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            wait_until(listens, "the proxy to start")
            yield
        finally:
            kill_family(process)


class SlowLink(socketserver.ThreadingTCPServer):
    """To a loopback port. All its connections share `bytes_a_second` on the way there."""

    daemon_threads = True

    def __init__(self, target_port, bytes_a_second):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.port, self.target_port = self.server_address[1], target_port
        self.bytes_a_second = bytes_a_second
        self.carried = 0
        self._free_at = 0.0
        self._lock = threading.Lock()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def wait_turn(self, size):
        with self._lock:
            self.carried += size
            now = time.monotonic()
            self._free_at = max(self._free_at, now) + size / self.bytes_a_second
            wait = self._free_at - now
        time.sleep(wait)

    def close(self):
        self.shutdown()
        self.server_close()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.target_port)) as target:
            for end in (target, self.request):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            back = threading.Thread(target=_carry, args=(target, self.request), daemon=True)
            back.start()
            _carry(self.request, target, self.server.wait_turn)
            back.join()


def _carry(source, sink, wait_turn=lambda _: None):
    with suppress(OSError):
        while data := source.recv(4096):
            wait_turn(len(data))
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)
