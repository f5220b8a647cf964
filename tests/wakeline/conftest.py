"""The command line, run in this process from an empty folder."""

import json
from dataclasses import dataclass

import pytest

from wakeline.cli import main


@dataclass
class Ended:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        with pytest.raises(SystemExit) as ended:
            main(command.split() if isinstance(command, str) else [str(part) for part in command])
        return Ended(ended.value.code, *capsys.readouterr())

    return run
