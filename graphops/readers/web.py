"""Downloading an http(s) URL: one request, for the very address that was given."""

import netrc
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import fsspec
import httpx

from graphops.errors import InputError
from graphops.storage.failures import explain, is_transient
from graphops.storage.names import redact

_SILENT_SECONDS = 300
"""How long a server may send nothing. A download as a whole may take any time."""


class Download:
    """``with Download(url) as download`` has the headers; ``blocks`` then gives the body."""

    def __init__(self, url: str) -> None:
        self._url = url

    def __enter__(self) -> "Download":
        with _explained(self._url):
            self._client = _client(self._url)
            try:
                self._response = self._get({})
            except BaseException:
                self._client.close()
                raise
        headers = self._response.headers
        is_plain = headers.get("Content-Encoding", "identity") == "identity"
        length = headers.get("Content-Length", "")
        self.size = int(length) if is_plain and length.isdigit() else None
        self.etag = _strong_etag(headers)
        self._version = (self.etag or headers.get("Last-Modified")) if is_plain else None
        return self

    def __exit__(self, *_: object) -> None:
        self._response.close()
        self._client.close()

    def blocks(self) -> Iterator[bytes]:
        """A broken download goes on where it broke, if the server has the same file and ranges."""
        done = 0
        with _explained(self._url):
            while True:
                before = done
                try:
                    for block in self._response.iter_bytes():
                        done += len(block)
                        yield block
                    return
                except httpx.TransportError:
                    if done == before or not self._resume(done):
                        raise

    def _resume(self, done: int) -> bool:
        if self._version is None:
            return False
        self._response.close()
        self._response = self._get({"Range": f"bytes={done}-", "If-Range": self._version})
        size = self.size
        rest = size and f"bytes {done}-{size - 1}/{size}"
        return self._response.headers.get("Content-Range", "") == rest

    def _get(self, headers: dict[str, str]) -> httpx.Response:
        request = self._client.build_request("GET", self._url, headers=headers)
        return self._client.send(request, stream=True).raise_for_status()


def version_of(url: str) -> tuple[int | None, str | None]:
    """The size and the version that the server reports without sending the file, if it does."""
    with suppress(httpx.HTTPError, httpx.InvalidURL), _client(url) as client:
        headers = client.head(url).raise_for_status().headers
        length = headers.get("Content-Length", "")
        # The query is no part of a file's name, and a date would not tell two queries apart.
        date = None if "?" in url else headers.get("Last-Modified")
        return int(length) if length.isdigit() else None, _strong_etag(headers) or date
    return None, None


def _strong_etag(headers: httpx.Headers) -> str | None:
    etag = headers.get("ETag")
    return None if etag is None or etag.startswith("W/") else etag


def _client(url: str) -> httpx.Client:
    """It follows ``HTTPS_PROXY``, ``.netrc``, and the headers in fsspec's configuration."""
    auth: Any = None
    if not httpx.URL(url).userinfo:
        with suppress(OSError, netrc.NetrcParseError):
            auth = httpx.NetRCAuth()
    settings = fsspec.config.conf.get("http", {}) | fsspec.config.conf.get("https", {})
    headers = settings.get("client_kwargs", {}).get("headers", {}) | settings.get("headers", {})
    return httpx.Client(
        auth=auth,
        headers={"Accept-Encoding": "identity", **headers},
        timeout=httpx.Timeout(_SILENT_SECONDS, connect=30),
        follow_redirects=True,
        verify=ssl.create_default_context(),
    )


@contextmanager
def _explained(url: str) -> Iterator[None]:
    try:
        yield
    except httpx.HTTPStatusError as error:
        kind = ConnectionError if is_transient(error) else InputError
        status = error.response.status_code
        cause = "no such file" if status == 404 else error.response.reason_phrase
        raise kind(f"{redact(url)}: {cause} (the server answered {status})") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        slips = httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects
        is_slip = isinstance(error, slips) or "CERTIFICATE_VERIFY_FAILED" in str(error)
        kind = InputError if is_slip else ConnectionError
        raise kind(f"{redact(url)}: {explain(error)}") from None
