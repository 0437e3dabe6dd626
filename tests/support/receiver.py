"""A webhook receiver on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

SECRET = "whsec_" + "dGVzdCBzZWNyZXQg" * 3


class Receiver(ThreadingHTTPServer):
    """Answers with `status`, or with nothing while that is None."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.status = 204
        self.requests = []
        self.closing = threading.Event()
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.host}/hook"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def about(self, job_id):
        return [request for request in self.requests if job_id.encode() in request.body]

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["content-length"])), self.server.status
        self.server.requests.append(
            SimpleNamespace(path=self.path, headers=dict(self.headers), body=body, status=status)
        )
        if status is None:
            self.server.closing.wait()
            return
        self.send_response(status)
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass
