"""Decodes a file's bytes to text, in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import re
import unicodedata
from collections.abc import Callable

from solver.model.errors import InputError, quote
from solver.model.snapshot import MAX_BYTES

Report = Callable[[str], None]
"""A function that receives a note for each thing that a reader assumed or changed. A warning starts "warning: "."""

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a ZIP archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF-": "a PDF document. Export the data as text",
}
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
# What other code pages look like when read as Windows-1252: words of accents alone, signs inside words, or holes.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{4}|[\x80-\xff]{5}|[\x83\x86-\x89\x98][\x80-\xff]|[\x81\x8d\x8f\x90\x9d]"
    rb"|[\xa3\xa5\xaf\xb1\xb3\xb9\xbc\xbe][A-Za-z\xc0-\xff]|[a-z\xc0-\xff][\x9f\xb1\xb9\xbc\xbe\xbf]"
)
_CODE_FENCE = re.compile(r"\s*```[\w-]*[ \t]*(?=\n)")
_LONGEST_NAME = 512

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
"""Matches a control character. In a name it is a slip, such as a line break in a cell or a terminal's colours."""


def ignore(_note: str) -> None:
    """The `Report` of a caller that has nobody to tell."""


def decode(data: bytes, encoding: str | None = None, report: Report = ignore, max_bytes: int = MAX_BYTES) -> str:
    """Decode a file to text with `\\n` line ends, or raise `InputError`. A byte-order mark overrules `encoding`.

    With neither, the file is UTF-16 or UTF-8 if it looks so, and otherwise Windows-1252 unless it looks like another
    code page.
    """
    if len(data) > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes // 2**20} MiB. Split it.")
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"the file is {what}.")
    encoding = _marked_encoding(data) or encoding
    text = _decode_as(data, encoding) if encoding else _decode_unmarked(data, report)
    text = _without_fence(text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))
    if not text or text.isspace():
        raise InputError("the file is empty. Check the export or command that made it.")
    if (position := text.find("\0")) >= 0:
        raise InputError(f"line {line_at(text, position)}: has a NUL byte, so this is not text. Save it as UTF-8.")
    return text


def composed(name: str) -> str:
    """A name with its accents as single characters, so that macOS's spelling equals everyone else's."""
    # Composing takes quadratic time on a long run of accents, and nothing that long is a name.
    return name if name.isascii() or len(name) > _LONGEST_NAME else unicodedata.normalize("NFC", name)


def line_at(text: str, position: int) -> int:
    """The number, from 1, of the line that holds `position`."""
    return text.count("\n", 0, position) + 1


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){2}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){2}", data) else None


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        # These are codecs for host names and source code. No file is in them, and some take quadratic time.
        if codecs.lookup(encoding).name in ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
            raise LookupError(encoding)
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _bad_byte(data, error.start, f"is not valid {quote(encoding)}") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quote(encoding)}. Use a name such as utf-8 or cp1250.") from None


def _decode_unmarked(data: bytes, report: Report) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        first = error.start
    if b"\0" in data:
        raise InputError("the file is binary, not text. Export the data as UTF-8 text.")
    if foreign := _NOT_WESTERN.search(data, max(0, first - 1)):
        position = foreign.start() + (data[foreign.start()] < 0x80)
        raise _bad_byte(data, position, "is neither UTF-8 nor Western European text, so its encoding is unclear")
    if _UTF8_LETTER.search(data):
        raise _bad_byte(data, first, "is not UTF-8, though other text is, so the file mixes encodings")
    report("The file is not UTF-8: read it as Windows-1252 (Western European). Check the accents in its names.")
    return data.decode("cp1252")


def _bad_byte(data: bytes, position: int, fault: str) -> InputError:
    line = (data.count(b"\n", 0, position) or data.count(b"\r", 0, position)) + 1
    return InputError(f"line {line}: byte 0x{data[position]:02X} {fault}. Save the file as UTF-8.")


def _without_fence(text: str) -> str:
    """Drop the code fence that comes along from a chat or a README, but keep the line numbers."""
    opening = _CODE_FENCE.match(text)
    if not opening:
        return text
    return "\n" * opening.group().count("\n") + text[opening.end() :].rstrip().removesuffix("```")
