from tests.web.samples import locked_server, server

__all__ = ["locked_server", "server"]
