"""Read a text file however it was saved."""

import codecs
from pathlib import Path

from islands.errors import InputError

MAX_BYTES = 256 * 2**20

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_lines(path: Path) -> list[str]:
    """The lines of a file whose meaningful text is ASCII, so that no code page need be guessed."""
    try:
        with path.open("rb") as file:
            data = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
            if max(len(data), path.stat().st_size) > MAX_BYTES:
                raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB.")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise InputError(f"{path} is compressed or is a workbook. Unpack it, or save it as plain text.")
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text.")
    # A DOS editor may end a file with Ctrl-Z.
    return text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
