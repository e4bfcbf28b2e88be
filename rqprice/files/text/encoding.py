"""Detect the character encoding of a text file, and decode the file."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rqprice.errors import InputError, log
from rqprice.files.text.code_pages import likeliest_page

NAME_THE_ENCODING = "give the file's encoding with --encoding"
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Convert OS and decoding errors raised in the `with` block to an InputError naming `path`."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except UnicodeError as error:
        raise InputError(
            f"{path}: is not text in the expected encoding ({error}); save it as UTF-8"
        ) from None


def marked_encoding(head: bytes) -> str | None:
    """Return the Unicode encoding indicated by a file's first bytes, or None.

    The evidence is a byte-order mark, or the frequent zero bytes of UTF-16.
    """
    for mark, name in MARKS.items():
        if head.startswith(mark):
            return name
    if head[:200].count(0) > len(head[:200]) / 4:
        return "utf-16-be" if head[:200:2].count(0) > head[1:200:2].count(0) else "utf-16-le"
    return None


def is_utf8(data: bytes) -> bool:
    """Return whether `data` is valid UTF-8."""
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def code_page(data: bytes, path: Path, remedy: str) -> str:
    """Guess the Windows code page of bytes that are not valid UTF-8, and log a warning.

    The warning ends with `remedy`, the advice for a wrong guess. Raises InputError if the data
    appears to be UTF-8 with a few corrupt bytes.
    """
    lenient = data.decode(errors="replace")
    broken = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * broken:
        line = next(line for line in lenient.splitlines() if "\ufffd" in line)
        raise InputError(
            f"{path}: is UTF-8 except for the damaged line {line[:60]!r}; retype that line"
        )

    lines = [line for line in data.splitlines() if not line.isascii()]
    page = likeliest_page(b"\n".join(lines[:: len(lines) // 2000 + 1]))
    sample = lines[0].decode(page, "replace")[:60]
    log.warning(
        f"{path}: is not UTF-8, so it is read as {page}: {sample!r}. "
        f"If that text looks wrong, {remedy}."
    )
    return page


def legacy_encoding(path: Path, size: int) -> str | None:
    """Guess a text file's Windows code page from about its first `size` bytes.

    Returns None if those bytes are UTF-8, or are marked as another Unicode encoding.
    """
    with path.open("rb") as file:
        head = file.read(size) + file.readline()
    if marked_encoding(head) or is_utf8(head):
        return None
    return code_page(head, path, NAME_THE_ENCODING)


def decode(data: bytes, path: Path, remedy: str = "save it as UTF-8") -> str:
    """Decode `data`, the contents of the file `path`, detecting the encoding.

    If a code page has to be guessed, a warning is logged that ends with the advice `remedy`.
    """
    marked = marked_encoding(data)
    return data.decode(marked or ("utf-8" if is_utf8(data) else code_page(data, path, remedy)))


def utf8_blocks(path: Path, encoding: str | None, size: int) -> Iterator[bytes]:
    """Yield a text file as UTF-8 blocks of about `size` characters, each ending in a line feed.

    If `encoding` is None, the encoding is detected while reading.
    """
    with reading(path), path.open("rb") as file:
        encoding = encoding or marked_encoding(file.peek(200))
        # Latin-1 preserves every byte, so detection can wait for the first non-UTF-8 block.
        text = io.TextIOWrapper(file, encoding or "latin-1")
        page = None
        while lines := text.read(size) + text.readline():
            block = lines.encode("utf-8" if encoding else "latin-1")
            if not encoding and (page or not is_utf8(block)):
                page = page or code_page(block, path, NAME_THE_ENCODING)
                block = block.decode(page).encode()
            block = block.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
            yield block if block.endswith(b"\n") else block + b"\n"
