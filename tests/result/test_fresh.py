"""The report of a small run is made from the tables that were just written."""

import pyarrow as pa
import pytest

from graphops import InputError
from graphops.result import files, fresh
from graphops.storage.folder import Folder


def test_only_small_whole_tables_of_that_result_are_kept_and_only_inside_the_block(tmp_path):
    result, beside = Folder.at(tmp_path / "result"), Folder.at(tmp_path / "result-2")
    small, large = pa.table({"a": [1], "b": [2]}), pa.table({"a": range(50_000)})
    with fresh.keeping(result):
        files.write_table(result / "level-0", files.part_name(files.TIES, 0), small)
        files.write_table(result, files.CHANCE, large)
        files.write_table(result, files.NAMES, small, [small])
        files.write_table(beside, files.LINKS, small)
        result.remove(), beside.remove()
        assert files.read_table(result / "level-0", files.TIES, ["b"]).to_pydict() == {"b": [2]}
        for folder, name in ((result, files.CHANCE), (result, files.NAMES), (beside, files.LINKS)):
            with pytest.raises(InputError, match="no such file"):
                files.read_table(folder, name)
    with pytest.raises(InputError, match="no such file"):
        files.read_table(result / "level-0", files.TIES)
