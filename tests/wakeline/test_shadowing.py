"""A user's own policy.py, beside their script, is named with the cure."""

import re
import sys

import pytest

from wakeline.shadowing import PACKAGES, refuse_shadows


@pytest.mark.parametrize("name", PACKAGES)
@pytest.mark.parametrize(("file", "named"), [("{}.py", "{}.py"), ("{}/__init__.py", "{}"), ("{}/map.png", None)])
def test_only_what_python_would_import_is_refused(tmp_path, monkeypatch, name, file, named):
    path = tmp_path / file.format(name)
    path.parent.mkdir(exist_ok=True)
    path.write_text("raise SystemExit('the check must not run the file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, name, raising=False)
    if named is None:
        assert refuse_shadows() is None
    else:
        with pytest.raises(ImportError, match=f"{re.escape(str(tmp_path / named.format(name)))} hides.*Rename it"):
            refuse_shadows()
