"""What a user's program can read from a result, as lines of text: attributes, methods, columns, JSON keys and files.

A line names a case in public_cases.py and the way from its result to the thing, so classes may be renamed or replaced:

    run: .policies[].gain.mean          an attribute; [] stands for the items of a list or a dictionary
    run: .difference(other) at 1        an argument, and its place
    run: .table() column gain           a column of a frame
    run-command: out/record.json['seed']    a key, in a file that the case wrote

At a release, run `python -m tests.wakeline.public_results` to add the new lines to public_api.txt.
"""

import contextlib
import inspect
import json
import re
import shutil
import sys
import tempfile
import tomllib
import warnings
from collections import defaultdict, deque
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tests.wakeline.public_api import add_promises, arguments
from tests.wakeline.public_cases import CASES, write_inputs

PACKAGES = ("abm", "policy", "experiments", "figures", "wakeline")
# Dictionaries whose keys are the user's own names, so that all their values have one shape.
BY_NAME = re.compile(r"\b(policies|rivals|parameters|baselines|keys)('\])?$")
# These can be named, but what they hold is the machinery of the engines and not a result.
MACHINERY = re.compile(
    r"(\.(inputs|fleets|pathways|utility|day_kinds|fee_rule|rule|datacollector)|^\.weights|\['(sha256|identity)'\])$"
)
# The model's and the agents' attributes that the manual or the agents' own source offers to a subclass.
AGENT_ATTRIBUTES = {
    "": "world fee_rule pickup survival_days season day grid lakes boaters charges trips accounts datacollector",
    ".lakes[]": "id index columns invaded invaded_in source fee slips_through trips private_trips arrivals homes",
    ".boaters[]": "number origin group lake carrying days_ashore",
}
# Methods are called when these are all that they need.
SAMPLE_ARGUMENTS = {"name": "none", "other": "none"}


def result_lines(case, promised=None):
    """Run a case, and describe what it returns and writes.

    With `promised` lines, look only for those. Otherwise find everything.
    """
    shutil.rmtree("out", ignore_errors=True)
    Path("out").mkdir()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        roots = {"": [CASES[case]()], **_files(Path("out"))}
        guide = Everything(case) if promised is None else Promised(case, promised)
        return {f"{case}: {line}" for line in _walk(roots, guide) if line}


class Promised:
    """Leads a walk to the promised things and no others."""

    def __init__(self, case, lines):
        self.ways = [line.removeprefix(f"{case}: ") for line in lines]

    def members(self, way, thing):
        names = (re.match(r"\.(\w+)", other[len(way) :]) for other in self.ways if other.startswith(way))
        return sorted({name[1] for name in names if name})

    def calls(self, way, method):
        return f"{way}()" in self.ways


class Everything:
    """Leads a walk through each class once, by the shortest way."""

    def __init__(self, case):
        self.is_model = case == "LakeModel"
        self.is_scenario = case.startswith("load") and case != "load_results"
        self.homes = {}

    def members(self, way, thing):
        kind = type(thing)
        if kind.__module__.split(".")[0] not in PACKAGES or MACHINERY.search(way):
            return []
        if self.is_model:
            return AGENT_ATTRIBUTES.get(way, "").split()
        if kind.__name__ == "Scenario" and not self.is_scenario:
            return ["lake_ids"]
        ours = [base for base in kind.__mro__ if base.__module__.split(".")[0] in PACKAGES]
        names = {name for base in ours for name in (*vars(base), *getattr(base, "__annotations__", ()))}
        names |= set(getattr(thing, "__dict__", ()))
        names = sorted(name for name in names if not name.startswith(("_", "model_")))
        if self.homes.setdefault(kind, way) == way or way.endswith((".rivals[]", ".under[]")):
            return names
        return ["mean"] if "mean" in names else names[:1]  # enough to show that it is still such a thing

    def calls(self, way, method):
        return all(name in SAMPLE_ARGUMENTS for name in _required(method))


def _walk(roots, guide):
    queue = deque(roots.items())
    while queue:
        way, things = queue.popleft()
        lines = {way}
        onward = defaultdict(list)
        for thing in things:
            lines.update(_facts(way, thing))
            for step, value in _steps(way, thing, guide):
                onward[step].append(value)
        yield from lines
        queue.extend(onward.items())


def _facts(way, thing):
    if isinstance(thing, pd.DataFrame):
        yield from (f"{way} column {column}" for column in thing.columns)
        yield from (f"{way} index {name}" for name in thing.index.names if name)
    elif inspect.isroutine(thing):
        yield from arguments(way, thing)


def _steps(way, thing, guide):
    """The ways onward from a thing, each with what it leads to."""
    if inspect.isroutine(thing) and guide.calls(way, thing):
        with contextlib.suppress(Exception):  # then the line is not offered
            yield f"{way}()", thing(*(SAMPLE_ARGUMENTS[name] for name in _required(thing)))
    if isinstance(thing, Mapping) and not MACHINERY.search(way):
        for key, value in thing.items():
            by_name = BY_NAME.search(way) or type(value).__module__.split(".")[0] in PACKAGES
            if by_name:
                yield f"{way}[]", value
            if isinstance(key, str) and " " not in key:  # a key in words is a label, which may be reworded
                yield f"{way}[{key!r}]", None if by_name else value
    elif isinstance(thing, list | tuple) and not MACHINERY.search(way):
        yield from ((f"{way}[]", item) for item in thing if not isinstance(item, str | int | float | None))
    for name in guide.members(way, thing):
        with contextlib.suppress(Exception):
            yield f"{way}.{name}", getattr(thing, name)


def _required(method):
    parameters = inspect.signature(method).parameters.values()
    return [parameter.name for parameter in parameters if parameter.default is parameter.empty]


def _files(folder):
    contents = {}
    for path in sorted(folder.rglob("*.*")):
        content = None
        if path.suffix == ".csv":
            content = pd.read_csv(path)
        elif path.suffix == ".geojson":
            features = json.loads(path.read_text(encoding="utf-8"))["features"]
            content = [feature["properties"] for feature in features]
        elif path.suffix == ".json":
            content = json.loads(path.read_text(encoding="utf-8"))
        elif path.name == "fitted.toml":
            content = tomllib.loads(path.read_text(encoding="utf-8"))
        contents[re.sub(r"\d{6}", "NUMBER", path.as_posix())] = [content]  # the points of a study are numbered
    return contents


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_inputs()
        for case in sys.argv[1:] or CASES:
            add_promises(result_lines(case))
