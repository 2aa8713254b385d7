"""Inputs on a web server and on S3."""

import base64
import io
import time

import pandas as pd
import pytest

from graphops import InputError
from graphops.readers import web as downloads
from graphops.readers.edges import open_edges
from graphops.readers.files import fingerprint, list_files
from graphops.readers.source import ReadOptions
from tests.servers import refusal

PATH = b"".join(b"%d,%d\n" % (vertex, vertex + 1) for vertex in range(50))


@pytest.fixture
def rows(tmp_path):
    def count(edges):
        source = open_edges(edges, ReadOptions(), str(tmp_path / "scratch"))
        return sum(len(batch.source) for split in source.splits for batch in split.batches())

    return count


def parquet(edges):
    file = io.BytesIO()
    pd.DataFrame({"source": range(edges), "target": range(1, edges + 1)}).to_parquet(file)
    return file.getvalue()


@pytest.mark.parametrize("body", [PATH, parquet(50)], ids=["text", "parquet"])
def test_a_url_costs_one_request_for_the_very_address_given(web, rows, body):
    web.answer = lambda request: request.reply(body)
    signed = "/a%3Dc?sig=ab%2Fcd&se=00%3A00"
    assert rows(web.url + signed) == 50
    assert web.requests == [("GET", signed)]


def test_a_url_whose_head_says_it_is_empty_is_read_with_the_others(web, rows):
    web.answer = lambda request: request.reply(PATH * (request.command == "GET"))
    assert rows([f"{web.url}/a.csv", f"{web.url}/b.csv"]) == 100


def test_a_password_in_the_url_or_in_netrc_is_sent(web, rows, tmp_path, monkeypatch):
    wanted = "Basic " + base64.b64encode(b"ann:hush").decode()
    web.answer = lambda it: it.reply(PATH, 200 if it.headers["Authorization"] == wanted else 401)
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(InputError, match="answered 401"):
        rows(web.url)
    assert rows(web.url.replace("//", "//ann:hush@")) == 50
    (tmp_path / ".netrc").touch(0o600)
    (tmp_path / ".netrc").write_text("machine 127.0.0.1 login ann password hush\n")
    assert rows(web.url) == 50


def test_only_silence_times_a_download_out(web, rows, monkeypatch):
    def trickle(request):
        request.reply(Content_Length=len(PATH))
        for start in range(0, len(PATH), 20):
            time.sleep(pause)
            request.wfile.write(PATH[start : start + 20])

    web.answer, pause = trickle, 0.1
    monkeypatch.setattr(downloads, "_SILENT_SECONDS", 1)
    assert rows(web.url) == 50
    monkeypatch.setattr(downloads, "_SILENT_SECONDS", 0.02)
    with pytest.raises(ConnectionError):
        rows(web.url)


@pytest.mark.parametrize("has_ranges", [True, False])
def test_a_broken_download_goes_on_or_fails_but_is_never_taken_as_whole(web, rows, has_ranges):
    def breaking(request):
        asked = request.headers["Range"] if has_ranges else None
        start, size = int(asked[6:-1]) if asked else 0, len(PATH)
        rest = {"Content_Range": f"bytes {start}-{size - 1}/{size}"} if start else {}
        body = PATH[start : start + 100]
        request.reply(body, 206 if start else 200, Content_Length=size - start, ETag='"1"', **rest)

    web.answer = breaking
    if has_ranges:
        assert rows(web.url) == 50
    else:
        with pytest.raises(ConnectionError):
            rows(web.url)


@pytest.mark.parametrize(
    ("status", "kind"),
    [(404, InputError), (403, InputError), (503, ConnectionError), (None, ConnectionError)],
)
def test_a_busy_web_server_is_not_bad_input(web, rows, status, kind):
    web.answer = lambda request: status and request.reply(status=status)
    with pytest.raises(kind, match=r"/e\.csv: ") as caught:
        rows(f"{web.url}/e.csv?token=hush")
    assert "hush" not in str(caught.value)


def test_a_urls_fingerprint_follows_its_content(web, tmp_path):
    def of_edges():
        return open_edges(web.url, ReadOptions(), str(tmp_path)).fingerprint

    web.answer = lambda request: request.reply(PATH)
    first = of_edges()
    assert (first == of_edges(), fingerprint(web.url)) == (True, None)
    web.answer = lambda request: request.reply(PATH.replace(b"7", b"8"))
    assert first != of_edges()


def test_a_store_that_fails_at_any_request_is_not_bad_input(s3, bucket, rows):
    s3.store.pipe_file(f"{bucket}/in/e.parquet", parquet(50))
    requests = []

    def busy_from_then_on(request, serve):
        requests.append(request)
        return serve() if len(requests) <= good else refusal(503, "ServiceUnavailable")

    s3.meddle, good = busy_from_then_on, 10**6
    assert rows(f"{bucket}/in") == 50
    for good in range(0, len(requests), 3):  # noqa: B007
        requests.clear()
        with pytest.raises(ConnectionError):
            rows(f"{bucket}/in")
    s3.meddle = lambda *_: refusal(403, "AccessDenied")
    with pytest.raises(InputError):
        rows(f"{bucket}/in")


def test_an_object_that_another_process_replaced_is_read_anew(s3, bucket, rows):
    s3.store.pipe_file(f"{bucket}/in[1]/a.csv", PATH)
    assert rows(f"{bucket}/in[1]") == 50
    s3.store.pipe_file(f"{bucket}/in[1]/a.csv", PATH * 2)
    assert rows(f"{bucket}/in[1]/a.csv") == 100


def test_a_glob_skips_what_a_folder_would(tmp_path):
    for name in ("_c0=1/a.csv", "b.csv", "_temporary/0/c.csv", "_d.csv"):
        (tmp_path / "_in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "_in" / name).write_bytes(PATH)

    def found(pattern):
        return [file.base for file in list_files(f"{tmp_path}/_in{pattern}")]

    assert found("/**/*.csv") == found("") == ["a.csv", "b.csv"]
    assert (found("/_*.csv"), found("/_temp*/*/*.csv")) == (["_d.csv"], ["c.csv"])
