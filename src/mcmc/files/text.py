"""Text files, in the encodings and line endings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from mcmc.errors import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
HDF5 = b"\x89HDF\r\n\x1a\n"
NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")  # before version 4, which is HDF5
_SIGNATURES = {
    HDF5: "HDF5 or netCDF",
    **dict.fromkeys(NETCDF, "netCDF"),
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a compressed file",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF-": "a PDF document",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
_UTF8_ACCENT = re.compile(rb"\xc3[\xa0-\xba\xbc]")  # à to ü; as Windows-1252, Ã© and the like


def read_text(path: str | Path) -> str:
    """The text of a file, without a byte-order mark and with every line ending in LF."""
    raw = read_bytes(path)
    for signature, kind in _SIGNATURES.items():
        if raw.startswith(signature):
            packed = ".json." in Path(path).name.lower()
            remedy = "Unpack it" if packed else "Save it as plain text (CSV UTF-8)"
            raise InputError(f"{path} is {kind}, not text. {remedy}.")
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding).removesuffix("\x1a")  # DOS ends a file with Ctrl-Z
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and _UTF8_ACCENT.search(raw):
                line = raw.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{path}, line {line}: a character is not in UTF-8, though others in the file "
                    "are. Type it again, and save the file as UTF-8."
                ) from None
            continue
        if not _CONTROL_CHARACTER.search(text):
            # CR CR LF is what Python's csv module writes on Windows without newline="".
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{path} is not text in UTF-8, UTF-16 or Windows-1252, or it holds control characters. "
        "Save it as plain text in UTF-8."
    )


def read_bytes(path: str | Path, most: int = -1) -> bytes:
    """The content of a file, or an InputError that says why there is none."""
    try:
        with Path(path).open("rb") as stream:
            return stream.read(most)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _likely_encodings(raw: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return [encoding]
    # In UTF-16 every digit, separator and Latin letter has one zero byte.
    start = raw[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252"]
