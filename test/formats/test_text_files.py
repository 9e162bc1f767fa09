import pytest

from alp_ros import AlpError
from alp_ros.formats.text import printable, read_lines, read_text

TEXT = "name,price\ncafé,3\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    path = tmp_path / "log.csv"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path, 1000) == TEXT
    assert list(read_lines(path)) == TEXT.splitlines(keepends=True)


def test_a_guessed_code_page_is_reported_with_its_line(tmp_path, caplog):
    path = tmp_path / "log.csv"
    path.write_bytes(b"plain\n" * 5000 + "café\nthé\n".encode("cp1252"))
    assert list(read_lines(path))[-2:] == ["café\n", "thé\n"]
    first, second = caplog.messages
    assert ("line 5001" in first, "café" in first, "thé" in second) == (True, True, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (b"x" * (2**20 + 1), "limit of 1 MiB"),
    ],
    ids=["binary", "truncated", "huge"],
)
def test_what_is_no_text_is_refused(tmp_path, content, message):
    path = tmp_path / "log.csv"
    path.write_bytes(content)
    with pytest.raises(AlpError, match=f"log.csv.*{message}"):
        read_text(path, 2**20)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(AlpError, match="cannot read it"):
            list(read_lines(path))


def test_printable_keeps_letters_and_spells_out_controls():
    assert printable("Küche\n\x1b]0;x\x07\r\u202e") == "Küche\n\\x1b]0;x\\x07\\r\\u202e"
