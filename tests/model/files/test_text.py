import gzip

import pytest

from pce_app.model.errors import InputError
from pce_app.model.files import text
from pce_app.model.files.text import read_text


@pytest.mark.parametrize("words", ["São João", "Hämeenlinna, Jyväskylä", "Þórshöfn", "# ———— €"])
def test_western_text_is_read_as_windows_1252(save, words):
    assert read_text(save(words.encode("windows-1252"))) == words


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Москва", "cp1251"), ("北京", "gbk"), ("東京大阪", "cp932"), ("서울", "cp949")],
)
def test_other_code_pages_are_refused_and_not_garbled(save, name, encoding):
    with pytest.raises(InputError, match=r"line 2: .*save the file as UTF-8"):
        read_text(save(f"first\n{name}\n".encode(encoding)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("Zürich\nGenève\n".encode() + b"\xe9\n", "line 3: not valid utf-8"),
        (b"\xef\xbb\xbfa\nb\n\xff", "line 3: not valid utf-8"),
        ("\u010a\rb\rc".encode("utf-16")[:-1], "line 3: not valid utf-16"),
        (b"first\n\x81", "line 2: not valid windows-1252"),
        (b"first\n\x1b[32m", "line 2: control character"),
        ("first\n\ufffe".encode(), "line 2: control character"),
        (b"PK\x03\x04[Content_Types].xml", "workbook or an office document, not text$"),
        (b"PK\x03\x04rest", "archive; unpack it"),
        (gzip.compress(b"text", mtime=0), "archive; unpack it"),
        (b"%PDF-1.7\n\xe2\xe3\xcf\xd3", "a PDF, not text"),
    ],
)
def test_damaged_text_is_refused_with_its_line(save, data, message):
    with pytest.raises(InputError, match=message):
        read_text(save(data))


def test_the_size_limit_is_exact(save, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    assert len(read_text(save(b"#" * 2**20))) == 2**20
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        read_text(save(b"#" * (2**20 + 1)))


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(InputError) as caught:
            read_text(path)
        assert str(caught.value).startswith(f"{path}: ")
