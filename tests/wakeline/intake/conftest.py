import pandas as pd
import pytest
import tomlkit

from wakeline.arguments import as_flags
from wakeline.intake import build, new_scenario

LAKES = """lake_id,lake_name,county,lat,lon,acres
101,Heron Lake,Alder,46.10,-94.10,900
102,Otter Lake,Alder,46.20,-94.25,400
103,St. Olaf Lake,Lake,46.35,-94.05,1500
104,Plover Lake,St. Louis,46.42,-94.30,250
"""
ORIGINS = "name,lat,lon,population\nMillbrook,46.15,-94.2,8000\nEastgate,46.4,-94.1,3000\n"


@pytest.fixture(autouse=True)
def no_map(monkeypatch):
    """Drawing would take most of these tests' time. The command's tests draw it."""
    monkeypatch.setattr(build, "write_check_map", lambda *_: None)


@pytest.fixture
def no_settings(monkeypatch):
    """Solving for the settings takes half of an import's time."""
    monkeypatch.setattr(build, "scenario_document", lambda *_, **__: tomlkit.parse("assumed = []"))


@pytest.fixture
def imported(tmp_path):
    """Import texts or paths. The result holds the report and the tables that were written."""

    def as_file(name, content):
        if isinstance(content, str):
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        return tmp_path / f"{name}.csv" if isinstance(content, str) else content

    class Imported:
        def __init__(self, infested=None, lakes=LAKES, origins=ORIGINS, attributes=(), **options):
            options.setdefault("species", "zebra mussel" if infested is not None else None)
            more = [as_file(name, text) for name, text in dict(attributes).items()]
            files = as_file("waters", lakes), as_file("towns", origins), tmp_path / "out"
            lists = as_file("list", infested)
            if isinstance(infested, list):
                lists = [as_file(f"list{number}", text) for number, text in enumerate(infested, 1)]
            with as_flags():
                self.report = new_scenario(*files, infested=lists, attributes=more, **options)
            self.lakes, self.origins, skipped = (
                pd.read_csv(tmp_path / "out" / f"{name}.csv", dtype={"id": str})
                for name in ("lakes", "origins", "skipped")
            )
            self.north, self.east = self.lakes.pop("north_100km"), self.lakes.pop("east_100km")
            invaded = self.lakes[self.lakes["invaded"] > 0]
            self.years = dict(zip(invaded["id"], invaded["invaded_year"].fillna(0), strict=True))
            self.reasons = [reason.partition(":")[0] for reason in skipped["reason"]]
            self.notes = " ".join(self.report.notes)

    return Imported
