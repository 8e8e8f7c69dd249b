import pytest

from app.formats.text import decode
from solver.model.errors import InputError

TEXT = "site,rate\nCittà Studi,1\nSão João – l’Hôpital,2\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_common_way_of_saving_gives_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_a_guessed_code_page_is_reported():
    notes = []
    decode(TEXT.encode("cp1252"), report=notes.append)
    assert "Windows-1252" in notes[0]


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京駅", "cp932")])
def test_another_code_page_is_refused_with_its_line_unless_it_is_named(name, encoding):
    data = f"site\n{name}\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: .* encoding is unclear"):
        decode(data)
    assert decode(data, encoding) == f"site\n{name}\n"


def test_a_code_fence_is_dropped_and_line_numbers_stay():
    assert decode(b"```json\n{}\n```\n") == "\n{}\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \r\n", "empty"),
        (b"PK\x03\x04rest", "Save the sheet as CSV"),
        (b"\x89PNG\r\n\0\0", "binary"),
        (b"one\ntw\0o", "line 2: has a NUL"),
        ("Città\n".encode() + "Forlì\n".encode("cp1252"), "line 2: .* mixes encodings"),
        ("cut".encode("utf-16")[:-1], "not valid"),
    ],
)
def test_what_is_not_text_is_refused_with_the_cause(data, message):
    with pytest.raises(InputError, match=message):
        decode(data)


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "punycode", "a\0"])
def test_only_real_text_encodings_can_be_named(encoding):
    with pytest.raises(InputError, match="unknown encoding"):
        decode(b"text", encoding)
