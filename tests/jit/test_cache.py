"""The cache of compiled kernels."""

import errno
import importlib
import sys
from itertools import count
from types import SimpleNamespace

import pytest
from numba.core.caching import IndexDataCacheFile

from graphops.jit import deferral
from graphops.jit.cache import on_compiling, source_digest

HELPER = "from graphops.jit import inline\n@inline\ndef helper(x):\n    return x + {}\n"
KERNEL = """
from graphops.jit import kernel
from toy_helper import helper
from toy_constants import SCALE

@kernel
def answer(x):
    return helper(x) * SCALE
"""


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Install a toy package, as if for a new process: its answer, and whether it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(added, scale):
        sources = {"helper": HELPER.format(added), "constants": f"SCALE = {scale}", "main": KERNEL}
        for name, text in sources.items():
            (tmp_path / f"toy_{name}.py").write_text(text)
            sys.modules.pop(f"toy_{name}", None)
        source_digest.cache_clear()
        importlib.invalidate_caches()
        compiled = []
        with on_compiling(lambda: compiled.append(True)):
            return importlib.import_module("toy_main").answer(1), any(compiled)

    return run


def test_a_kernel_is_compiled_again_just_when_what_it_holds_has_changed(release):
    assert release(1, 1) == (2, True)
    assert release(1, 1) == (2, False)
    assert release(2, 1) == (3, True)
    assert release(2, 5) == (15, True)


def test_a_cached_kernel_loads_none_of_numbas_extensions(release, monkeypatch):
    release(1, 1)
    monkeypatch.setattr("numba.core.entrypoints.init_all", pytest.fail)
    assert release(1, 1) == (2, False)


def test_a_damaged_or_unwritable_cache_stops_nothing(release, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    release(1, 1)
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert [release(1, 1), release(1, 1)] == [(2, True), (2, False)]
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert release(3, 1) == (4, True)


def test_a_kernel_is_interpreted_until_all_runs_together_have_paid_for_compiling(
    release, monkeypatch
):
    monkeypatch.delenv(deferral.SWITCH)
    assert [release(1, 1), release(1, 1)] == [(2, False), (2, False)]
    ticks = count(0, 0.03)
    monkeypatch.setattr(deferral, "time", SimpleNamespace(thread_time=lambda: next(ticks)))
    assert [release(1, 1), release(1, 1), release(1, 1)] == [(2, False), (2, True), (2, False)]
    assert sys.modules["toy_main"].answer.signatures
    with deferral.always_compiling():
        assert release(2, 1) == (3, True)
    assert release(3, 1) == (4, False)
