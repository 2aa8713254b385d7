import numpy as np
import pytest

from graphops.jit import frozen
from graphops.storage.folder import Folder
from graphops.storage.held import HeldFolder


@pytest.mark.parametrize("form", [np.asarray, frozen])
def test_only_what_exceeds_the_room_reaches_the_disk(tmp_path, form):
    folder = HeldFolder(Folder.at(tmp_path), room=100)
    folder.save("fits", form(np.arange(10)))
    folder.save("spills", form(np.arange(5)))
    assert [file.name for file in tmp_path.iterdir()] == ["spills.npy"]
    assert folder.load("fits", slice(2, 4)).tolist() == [2, 3]
    assert folder.mapped("spills").tolist() == [0, 1, 2, 3, 4]
