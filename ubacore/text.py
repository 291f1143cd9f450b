"""The one place where users' files become text."""

import codecs
import os
import zlib
from pathlib import Path

from ubacore.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors put in place of ASCII. One character for one, so that columns in errors stay right.
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("\u201c\u201d\u201e\u201f", '"'),
        **dict.fromkeys("\u2018\u2019\u2032", "'"),
        **dict.fromkeys("\u00a0\u2009\u202f\ufeff\u200b\x1a", " "),
        "\u2212": "-",
    }
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {os.fspath(path)}: {getattr(error, 'strerror', error)}") from None


def unpacked(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file that may be compressed with gzip or xz."""
    import gzip
    import lzma

    data = read_bytes(path)
    for magic, decompress in {b"\x1f\x8b": gzip.decompress, b"\xfd7zXZ": lzma.decompress}.items():
        if data.startswith(magic):
            try:
                data = decompress(data)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"{os.fspath(path)} is damaged: {error}") from None
    return data


def read_text(path: str | os.PathLike[str]) -> str:
    return decode(read_bytes(path), os.fspath(path))


def decode(data: bytes, source: str) -> str:
    return plain(decode_verbatim(data, source))


def decode_verbatim(data: bytes, source: str) -> str:
    """The text in the bytes: UTF-8, UTF-16 or UTF-32 where they say so, else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(candidate)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{source} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def plain(text: str) -> str:
    """Text with Unix line ends, straight quotes and ordinary spaces."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\x1a", " ") if text.isascii() else text.translate(_TYPOGRAPHY)
