"""`phasewise serve`: the API, with local workers beside it."""

import ipaddress
import socket
import threading
from contextlib import suppress

import uvicorn

from phasewise.commands.supervisor import Supervisor
from service.errors import SetupError
from service.processes import (
    hide_working_folder_from_children,
    interrupt_on_stop_signals,
    open_store,
    processes_per_worker,
)
from service.settings import Settings
from service.store import Store

# Clients that wait or follow events would otherwise hold up a shutdown for good.
SHUTDOWN_SECONDS = 2


def serve(settings: Settings, host: str, port: int, workers: int, example: bool) -> None:
    store = open_store(settings)
    listener, is_loopback = _listen(settings, store, host, port)
    if not is_loopback:
        settings = settings.model_copy(update={"require_keys": True})
    url = _url_of(listener)
    # Makes an older file able to shrink, and sets room aside, while the disk still has some.
    store.database.scrub()

    hide_working_folder_from_children()
    interrupt_on_stop_signals()
    with suppress(KeyboardInterrupt), Supervisor(workers, processes_per_worker(settings, workers)):
        # Imported here so that the workers start up meanwhile.
        from service.api.app import create_app

        config = uvicorn.Config(
            create_app(settings),
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        print(f"Phasewise is at {url}/ (API reference: {url}/docs). Ctrl-C stops it.", flush=True)
        if example:
            from phasewise.commands.example import run_example

            threading.Thread(target=run_example, args=(settings, url), daemon=True).start()
        uvicorn.Server(config).run(sockets=[listener])
    store.close()


def _listen(settings: Settings, store: Store, host: str, port: int) -> tuple[socket.socket, bool]:
    """The listening socket, and whether only this machine can reach it."""
    try:
        choices = socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        is_loopback = ipaddress.ip_address(address[0]).is_loopback
        if not (is_loopback or settings.require_keys or store.keys.any_created()):
            raise SetupError(
                f"No API key exists, so Phasewise serves loopback alone and not {address[0]}. "
                "Run `phasewise keys create PROJECT` first, or set PHASEWISE_REQUIRE_KEYS=true "
                "to start closed."
            )
        listener = socket.create_server(address, family=family)
    except OSError as error:
        message = f"Cannot listen on {host}:{port}: {error.strerror}. Try another --host or --port."
        raise SetupError(message) from error
    # asyncio sets this only on sockets that it opened; without it small answers wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener, is_loopback


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
