import pytest

from mcmc.errors import InputError
from mcmc.files.text import read_text

TEXT = "größe,€\n1,2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(write, encoding, newline):
    assert read_text(write(TEXT.replace("\n", newline).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\x00", "spreadsheet"),
        (bytes(range(256)), "not text"),
        (TEXT.encode("utf-16")[:-1], "not text"),
    ],
)
def test_binary_files_are_refused(write, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_text(write(content))


def test_two_encodings_in_one_file_are_refused(write):
    with pytest.raises(InputError, match=r"data\.csv, line 3: .*UTF-8"):
        read_text(write(TEXT.encode() + "é,3\n".encode("cp1252")))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv does not exist"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
