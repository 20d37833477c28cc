"""From the bytes of a file to text: encoding and line ends."""

import codecs
import logging
import re

from playout.core.errors import PlayoutError
from playout.io.text.content import Content

_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding=["']((?!utf)[\w-]{1,30})["']""", re.I)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

log = logging.getLogger("playout")


def as_utf8(content: Content, encoding: str | None = None) -> Content:
    """The content in UTF-8, with lines that end in LF or CRLF. Plain ASCII is not copied."""
    name, data = content
    plain = data.isascii() and b"\0" not in data and not data.endswith(b"\x1a")
    if plain and not encoding and (b"\r" not in data or data.count(b"\r") == data.count(b"\r\n")):
        return content
    if declared := _XML_ENCODING.match(data):
        encoding = encoding or declared[1].decode()
    return Content(name, decode(data, name, encoding).encode(errors="backslashreplace"))


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text in which every line ends in a line feed."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise PlayoutError(
            f"{name}: encoding {encoding} is unknown; try --encoding utf-8"
        ) from None
    except UnicodeError as error:
        if not encoding and _is_damaged_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise PlayoutError(
                f"{name} line {line}: a byte that is not UTF-8, as the rest is; retype the line"
            ) from None
        if encoding:
            raise PlayoutError(
                f"{name} is not valid {encoding}; save it as UTF-8, or pass the right --encoding"
            ) from None
        text = _decode_legacy(data, name)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise PlayoutError(
            f"{name} line {line}: a zero byte, which text does not have; "
            "remove it, or export the file as CSV"
        )
    text = text.replace("\ufeff", "").rstrip("\x1a")  # marks of joined files, and DOS's end mark
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero bytes beside its ASCII characters.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_damaged_utf8(data: bytes) -> bool:
    """Whether valid multi-byte characters far outnumber the invalid bytes."""
    text = data.decode("utf-8", "replace")
    n_invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - n_invalid > 2 * n_invalid


def _decode_legacy(data: bytes, name: str) -> str:
    """No bytes prove a code page, so say which one was taken."""
    from charset_normalizer import from_bytes

    matches = from_bytes(data)
    best = matches.best()
    if best is None or b"\0" in data:
        raise PlayoutError(
            f"{name} is not text in a known encoding; export it as CSV in UTF-8, or pass --encoding"
        )
    # The detector cannot tell Latin code pages apart on a few names: take the commonest.
    western = any(
        "cp1252" in match.could_be_from_charset and match.chaos <= best.chaos + 0.05
        for match in matches
    )
    encoding = "cp1252" if western else best.encoding
    log.warning("%s is not UTF-8; read as %s (--encoding sets another)", name, encoding)
    return data.decode(encoding)
