"""The cache of machine code: it is used when sound and current, and never otherwise."""

import importlib
import sys
import tempfile

import numba
import pytest

from abm.basics import compiled

FILES = {
    "toy_constants": "SCALE = 2",
    "toy_helper": "from abm.basics.compiled import also_in_kernels\n@also_in_kernels\ndef shift(x): return x + 1",
    "toy_middle": "import toy_helper\nfrom abm.basics.compiled import inline_kernel\n"
    "@inline_kernel\ndef middle(x): return toy_helper.shift(x)",
    "toy_kernel": "from abm.basics.compiled import kernel\nfrom toy_constants import SCALE\n"
    "from toy_middle import middle\n@kernel\ndef top(x): return SCALE * middle(x)",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path


def imported_afresh():
    for name in FILES:
        sys.modules.pop(name, None)
    return importlib.import_module("toy_kernel").top


def answer_and_hits():
    top = imported_afresh()
    return top(10), top.stats.cache_hits.total()


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_only_a_change_in_what_a_kernel_uses_compiles_it_again(folder):
    assert answer_and_hits() == (22, 0)
    edit(folder / "toy_constants.py", "SCALE", "UNUSED = 1\nSCALE")
    assert answer_and_hits() == (22, 1)
    edit(folder / "toy_helper.py", "x + 1", "x + 5")
    assert answer_and_hits() == (30, 0)
    edit(folder / "toy_constants.py", "= 2", "= 3")
    assert answer_and_hits() == (45, 0)


def test_an_edit_between_import_and_compiling_does_not_poison_the_cache(folder):
    top = imported_afresh()
    edit(folder / "toy_helper.py", "x + 1", "x + 5")
    assert top(10) == 22
    assert answer_and_hits() == (30, 0)


def test_a_damaged_file_is_compiled_again_and_mended(folder):
    answer_and_hits()
    (file,) = folder.rglob("*.nbc")
    whole = file.read_bytes()
    for damaged in (b"", whole[:200], whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]):
        file.write_bytes(damaged)
        assert answer_and_hits() == (22, 0)
    assert answer_and_hits() == (22, 1)


def test_a_file_that_can_be_neither_read_nor_replaced_is_passed_over(folder):
    answer_and_hits()
    (file,) = folder.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert answer_and_hits() == (22, 0)
    assert list(file.parent.iterdir()) == [file]


def test_kernels_run_where_no_folder_can_be_written_to(folder, monkeypatch):
    def refuse(**_):
        raise PermissionError

    before = imported_afresh()
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # how numba tries a folder; permissions do not bind root
    assert (before(10), answer_and_hits()) == (22, (22, 0))
    assert not list(folder.rglob("*.nbc"))


@pytest.mark.parametrize("change", ["a module moves", "the files are renamed", "the key changes"])
def test_kernels_run_uncached_when_numbas_private_parts_change(folder, monkeypatch, change):
    from numba.core import caching

    def start_with_another_name(cache, function, start=caching.Cache.__init__):
        start(cache, function)
        cache._files = vars(cache).pop("_cache_file")

    if change == "a module moves":
        monkeypatch.delattr(caching, "FunctionCache")
        monkeypatch.delitem(sys.modules, "abm.basics.compiled")
        monkeypatch.setattr("abm.basics.compiled", compiled)  # the fresh import would replace it for good
    elif change == "the files are renamed":
        monkeypatch.setattr(caching.Cache, "__init__", start_with_another_name)
    else:
        monkeypatch.setattr(caching.Cache, "_index_key", lambda *_: (1, 2, 3, 4))
    assert [answer_and_hits(), answer_and_hits()] == [(22, 0), (22, 0)]
    assert not list(folder.rglob("*.nb?"))
