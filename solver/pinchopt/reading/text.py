"""Turn bytes into text, and name places in it."""

import codecs

from pinchopt.errors import InvalidInputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_FORMATS = {
    b"\x1f\x8b": "gzip data. Send it uncompressed",
    b"PK\x03\x04": "a zip archive or a spreadsheet. Save the data as JSON",
    b"MATLAB ": "a MAT-file. Write the data with jsonencode",
}


def decode_text(raw: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. A code page is never guessed."""
    for signature, advice in _OTHER_FORMATS.items():
        if raw.startswith(signature):
            raise InvalidInputError.at("", f"This is not JSON but {advice}.")
    encoding = _encoding(raw)
    try:
        return raw.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        before = raw[: error.start].decode(encoding).lstrip("\ufeff")
        where = place(before, len(before))
        if encoding == "utf-8":
            message = (
                f"Byte 0x{raw[error.start]:02X} at {where} is not UTF-8, so the text is probably in a legacy code "
                "page such as Windows-1252. Save it as UTF-8."
            )
        else:
            message = (
                f"The {encoding[:6].upper()} text is damaged or cut short at {where}. Save it as UTF-8, or send it "
                "unchanged (with curl, use --data-binary rather than -d)."
            )
        raise InvalidInputError.at("", message) from None


def place(text: str, index: int) -> str:
    """The line and column of a character, from 1, whichever line ends the text uses."""
    line = 1 + text.count("\n", 0, index) + text.count("\r", 0, index) - text.count("\r\n", 0, index)
    column = index - max(text.rfind("\n", 0, index), text.rfind("\r", 0, index))
    return f"line {line}, column {column}"


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # JSON begins with ASCII, so the zeros among its first bytes give its encoding away (RFC 4627, section 3).
    match [byte == 0 for byte in raw[:4]]:
        case [True, True, True, False]:
            return "utf-32-be"
        case [False, True, True, True]:
            return "utf-32-le"
        case [True, False, *_]:
            return "utf-16-be"
        case [False, True, *_]:
            return "utf-16-le"
    return "utf-8"
