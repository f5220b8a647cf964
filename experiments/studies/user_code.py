"""A digest of a user's own function or class, by which a saved study knows whether it has changed."""

import ast
import hashlib
import inspect
import io
import linecache
import pickle
import textwrap
from contextlib import suppress
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np

from abm.basics.errors import InputError
from abm.replicates.user_classes import PREFIX
from abm.scenario import Scenario


def digest(thing: Any) -> str:
    """Of its source and the values that it holds. Comments, layout and where the code stands do not count."""
    buffer = io.BytesIO()
    try:
        _Describer(buffer, protocol=5).dump(thing)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"A study that is saved needs rules that can be pickled: {error}. Mend that.") from None
    code = thing if inspect.isfunction(thing) or inspect.isclass(thing) else type(thing)
    if not _is_in_script(code):
        with suppress(OSError, TypeError, SyntaxError):  # imported code is pickled by name alone
            buffer.write(ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(code)))).encode())
    return hashlib.sha256(buffer.getvalue()).hexdigest()


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles in a way that is the same from run to run. What it writes is never read back."""

    def persistent_id(self, part: object) -> object:
        if isinstance(part, Scenario):
            return part.fingerprint
        if isinstance(part, np.ndarray) and part.dtype != object:
            return f"{part.shape}{hashlib.sha256(part.tobytes()).hexdigest()}"
        if isinstance(part, set | frozenset):  # their order differs from run to run
            return sorted(map(digest, part))
        if isinstance(part, CodeType):  # code typed at a bare prompt has no source, so its bytecode must do
            return _source(part) or [part.co_code, part.co_consts, part.co_names]
        if isinstance(part, dict) and "__file__" in part and "__name__" in part:
            return [(name, value) for name, value in part.items() if name != "__file__"]
        return None

    def reducer_override(self, part: object) -> Any:
        # cloudpickle gives a script's class a random id; its members say what it does.
        if isinstance(part, type) and _is_in_script(part):
            members = {name: member for name, member in vars(part).items() if _is_own(name, member)}
            return list, ([part.__qualname__, part.__bases__],), members
        return super().reducer_override(part)


def _source(code: CodeType) -> str | None:
    """The function's own definition. `inspect.getsource` gives whole lines, which may hold several lambdas."""
    try:
        nodes = ast.walk(ast.parse("".join(linecache.getlines(code.co_filename))))
    except SyntaxError:
        return None
    steps = {(line, column) for line, _, column, _ in code.co_positions()}
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            first = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
            if (node.name, first) == (code.co_name, code.co_firstlineno):
                return ast.unparse(node)
        elif isinstance(node, ast.Lambda) and ("<lambda>", node.lineno) == (code.co_name, code.co_firstlineno):
            inside = {(part.lineno, part.col_offset) for part in ast.walk(node.body) if isinstance(part, ast.expr)}
            if inside & steps:
                return ast.unparse(node)
    return None


def _is_in_script(code: Any) -> bool:
    return bool(code.__module__ == "__main__" or code.__module__.startswith(PREFIX) or "<" in code.__qualname__)


def _is_own(name: str, member: object) -> bool:
    return inspect.isfunction(member) or not name.startswith(("__", "_abc"))
