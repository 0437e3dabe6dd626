"""kombu's Redis transport, changed so that no outage leaves a worker deaf for good."""

import socket
from typing import Any

from kombu.transport import redis, virtual

# A worker that waits for a message sends nothing, so only probes reveal a host that is gone.
# TCP_KEEPALIVE is macOS's name for TCP_KEEPIDLE.
_PROBES = {"TCP_KEEPIDLE": 10, "TCP_KEEPALIVE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
KEEPALIVE = {getattr(socket, name): n for name, n in _PROBES.items() if hasattr(socket, name)}


class QoS(redis.QoS):
    def ack(self, delivery_tag: str) -> None:
        # kombu keeps the worker's one prefetch slot taken when Redis misses an acknowledgement.
        try:
            super().ack(delivery_tag)
        finally:
            virtual.QoS.ack(self, delivery_tag)


class Channel(redis.Channel):
    QoS = QoS
    socket_keepalive: Any = True
    socket_keepalive_options: Any = KEEPALIVE


class Transport(redis.Transport):
    Channel = Channel
