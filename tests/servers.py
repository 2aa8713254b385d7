"""An S3 server and a web server on loopback, in this process, which a test can make misbehave."""

import logging
import threading
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pytest

SECRET = "do-not-print-this"


def credentials(url):
    """The environment that leads to a test's S3 server, and nowhere else."""
    return {
        "AWS_ACCESS_KEY_ID": "key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_ENDPOINT_URL": url,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_DEFAULT_REGION": "us-east-1",
    }


class S3:
    """``meddle(request, serve)`` may answer a request itself, or return ``serve()``."""

    def __init__(self):
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.meddle, self._app = None, create_backend_app("s3")
        self.server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        url = f"http://127.0.0.1:{self.server.server_port}"
        self.env = credentials(url) | {"AWS_MAX_ATTEMPTS": "1"}
        self.store = fsspec.filesystem(
            "s3", key="key", secret=SECRET, endpoint_url=url, use_listings_cache=False
        )

    def _answer(self, environ, start_response):
        from werkzeug import Request, Response

        def serve():
            return Response.from_app(self._app, environ, buffered=True)

        answer = self.meddle(Request(environ), serve) if self.meddle else serve()
        return answer(environ, start_response)

    def new_bucket(self):
        name = uuid.uuid4().hex
        self.store.mkdir(name)
        return f"s3://{name}"

    def contents(self, url):
        """Each object under ``url``, by the rest of its name."""
        root = url.removeprefix("s3://")
        return {key[len(root) + 1 :]: self.store.cat_file(key) for key in self.store.find(root)}


def refusal(status, code):
    from werkzeug import Response

    return Response(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", status)


@contextmanager
def serving(server):
    thread = threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="session")
def s3_server():
    with pytest.MonkeyPatch.context() as patch:
        s3 = S3()
        for name, value in s3.env.items():
            patch.setenv(name, value)
        with serving(s3.server):
            yield s3


@pytest.fixture
def s3(s3_server):
    yield s3_server
    s3_server.meddle = None


@pytest.fixture
def bucket(s3):
    return s3.new_bucket()


@pytest.fixture
def web():
    """Set ``web.answer(request)``; ``request.reply(body, status, **headers)`` sends a reply."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append((self.command, self.path))
            server.answer(self)

        do_HEAD = do_GET

        def reply(self, body=b"", status=200, **headers):
            self.send_response(status)
            for name, value in ({"Content_Length": len(body)} | headers).items():
                self.send_header(name.replace("_", "-"), str(value))
            self.end_headers()
            self.wfile.write(body * (self.command == "GET"))

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
    with serving(server):
        yield server
