import shutil

import pytest

from graphops.storage import folder as folders
from graphops.storage.folder import Folder


def test_a_large_file_reaches_s3_whole_or_not_at_all(bucket, monkeypatch):
    def break_off(source, target, size):
        target.write(source.read(size))
        raise OSError("the draft cannot be read")

    monkeypatch.setattr(folders, "_DRAFT_BYTES", 10)
    folder = Folder.at(bucket)
    with folder.writing("table") as file:
        file.write(b"old" * 10)
    monkeypatch.setattr(shutil, "copyfileobj", break_off)
    with pytest.raises(OSError, match="the draft"), folder.writing("table") as file:
        file.write(b"new" * 10)
    assert folder.read_bytes("table") == b"old" * 10
