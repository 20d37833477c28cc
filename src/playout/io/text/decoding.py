"""From the bytes of a file to text: encoding and line ends."""

import codecs
import logging
import re
import unicodedata
from contextlib import suppress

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
SHORT_BYTES = 1 << 16
_EAST_ASIAN = {
    "cp932": re.compile(rb"(?:[\x00-\x7f]|[\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc])*+"),
    "gbk": re.compile(rb"(?:[\x00-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])*+"),
}
"""Their common characters only. A short text has too few for the detector."""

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
        if not encoding and len(data) < SHORT_BYTES:
            _doubt_utf8(data, text, name)
    except LookupError:
        raise PlayoutError(
            f"{name}: encoding {encoding} is unknown; try --encoding utf-8"
        ) from None
    except UnicodeError as error:
        if not encoding and _is_damaged_utf8(data) and not _east_asian(data):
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
    # Marks of joined files, spaces that cannot be seen, and DOS's end mark.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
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


def _east_asian(data: bytes) -> str | None:
    """The code page of Japan or China, if the bytes are common characters of it, mostly in runs."""
    for encoding, common in _EAST_ASIAN.items():
        with suppress(UnicodeError):
            runs = re.findall(r"[^\0-\x7f]+", data.decode(encoding))
            if common.fullmatch(data) and 2 * sum(len(run) > 1 for run in runs) >= len(runs) > 0:
                return encoding
    return None


def _doubt_utf8(data: bytes, text: str, name: str) -> None:
    """A few characters of GBK can happen to be valid UTF-8, and then come out as a jumble."""
    for word in set(re.findall(r"[\x80-\u07ff]{2,}", text)):
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
        is_usual = len(scripts - {"COMBINING", "NO-BREAK"}) == 1 and not re.search(
            "[\u0250-\u02ff]", word
        )
        if not is_usual and (encoding := _east_asian(data)):
            log.warning(
                "%s was read as UTF-8, which gives %r; if that is wrong, pass --encoding %s",
                name,
                word[:20],
                encoding,
            )
            return


def _decode_legacy(data: bytes, name: str) -> str:
    """No bytes prove a code page, so say which one was taken, and what it gives."""
    n_high = len(data) - len(data.decode("ascii", "ignore"))
    encoding = (n_high < 400 and b"\0" not in data and _east_asian(data)) or _detected(data, name)
    text = data.decode(encoding)
    sample = re.search(r"\w{0,10}[^\0-\x7f]\w{0,10}", text)
    log.warning(
        "%s is not UTF-8; read as %s (--encoding sets another), which gives %r",
        name,
        encoding,
        sample[0] if sample else "",
    )
    return text


def _detected(data: bytes, name: str) -> str:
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
    return "cp1252" if western else str(best.encoding)
