from datetime import timedelta

import pytest

from graphops import InputError
from graphops.jobfile import read_job
from tests.support import ROOT

BASE = 'edges = "in/e.csv"\nout = "s3://bucket/{date}"\n'


def test_paths_are_relative_to_the_file(tmp_path):
    extra = 'previous = "latest"\nworkers = 2\nmemory_limit = "1GB"\n[schedule]\ninterval = "6h"\n'
    (tmp_path / "job.toml").write_text(BASE + extra)
    file = read_job(tmp_path / "job.toml")
    assert file.job.edges == str(tmp_path / "in/e.csv")
    assert (file.job.out, file.job.previous) == ("s3://bucket/{date}", "latest")
    assert (file.job.memory_limit, file.schedule.interval) == (10**9, timedelta(hours=6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('edges = "e.csv"\nout = out', r"job.toml: not a TOML job file.*line 2"),
        ('out = "out"', "job.toml: edges is missing"),
        (BASE + 'metod = "pgfc"', "did you mean method"),
        (BASE + "[params]\nalpha = 1", "unknown parameter of auto"),
        (BASE + "[schedule]", "one of cron and interval"),
        (BASE + '[schedule]\ninterval = 5\ntimezone = "Mars"', "timezone"),
    ],
)
def test_a_bad_job_file_is_named_with_the_cause(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_job(tmp_path / "job.toml")


def test_the_examples_are_valid():
    files = {path.stem: read_job(path) for path in (ROOT / "config").glob("*.toml")}
    assert files["nightly"].schedule.cron
    assert files["example"].schedule is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_job_file_is_read_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "réseau").mkdir()
    text = '# Première nuit\r\nedges = "réseau/e.csv"\r\nout = "réseau/out"\r\n'
    (tmp_path / "job.toml").write_bytes(text.encode(encoding))
    assert read_job(tmp_path / "job.toml").job.out == str(tmp_path / "réseau/out")


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    (tmp_path / "job.toml").write_bytes('edges = "e.csv"\nout = "граф"\n'.encode("cp1251"))
    with pytest.raises(InputError, match=r"job.toml, line 2: .* save the job file as UTF-8"):
        read_job(tmp_path / "job.toml")
