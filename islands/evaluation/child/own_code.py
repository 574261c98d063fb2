"""Tell the user's own code from installed libraries, and read what it names."""

import dis
import functools
import os
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_NOT_OWN = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2])


def is_own(namespace: Mapping[str, Any]) -> bool:
    """Whether these are the globals of the script, or of a module that is not installed."""
    file = namespace.get("__file__")
    return namespace.get("__name__") == "__main__" or (isinstance(file, str) and _is_own_file(file))


@functools.cache
def _is_own_file(file: str) -> bool:
    path = Path(file)
    is_installed = "site-packages" in path.parts or "dist-packages" in path.parts
    return not (is_installed or any(map(path.is_relative_to, _NOT_OWN)))


def own_modules() -> dict[str, ModuleType]:
    """Without the script itself."""
    return {
        name: module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module is not sys.modules["__main__"] and is_own(vars(module))
    }


def is_temporary(value: object, module: ModuleType) -> bool:
    """Whether a module's global seems to be a scratch file or folder, which each process needs for itself."""
    if type(value).__module__ == "tempfile":
        return True
    if not isinstance(value, str | Path) or vars(module).keys().isdisjoint(
        ("tempfile", "mkdtemp", "mkstemp")
    ):
        return False
    path, home = os.fspath(value), str(Path(module.__file__ or "").parent)
    return path.startswith(tempfile.gettempdir() + os.sep) and not (path + os.sep).startswith(home + os.sep)


def nested(code: CodeType) -> Iterator[CodeType]:
    """It, and that of the functions inside it."""
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from nested(each)


def operands(code: CodeType, *operations: str) -> set[str]:
    """The names to which it applies any of those operations."""
    numbers = {dis.opmap[each] for each in operations}
    if numbers.isdisjoint(code.co_code[::2]):  # far quicker than taking it apart
        return set()
    return {each.argval for each in dis.get_instructions(code) if each.opcode in numbers}
