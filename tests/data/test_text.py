import os

import pytest

from mgdsl import limits
from mgdsl.diagnostics import ModelError
from mgdsl.text import read_source

TEXT = 'set café = {"Zürich"}\nparam a = 1\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_every_encoding_gives_the_same_text(write, encoding, ending):
    assert read_source(write("a.mgp", TEXT.replace("\n", ending).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("bus,load\nПодстанция северная,1\nБольница,2\nШкола,3\n", "cp1251"),
        ("bus,load\n変電所,1\n市立病院,2\n小学校の体育館,3\n", "cp932"),
        ("bus,load\nBiałystok,1\nSzkoła główna,2\nElbląg,3\n", "cp1250"),
    ],
)
def test_other_windows_code_pages(write, text, encoding):
    assert read_source(write("a.csv", text.encode(encoding))) == text


def test_accents_are_composed(write):
    assert read_source(write("a.mgp", "cafe\u0301")) == "café"


@pytest.mark.parametrize("content", [b"a\nb\xc3\xa9\xff", b"a\nbc\x01"])
def test_damage_is_located(write, content):
    with pytest.raises(ModelError, match=r"a\.mgp:2:3: "):
        read_source(write("a.mgp", content))


def test_a_missing_file_suggests_its_neighbour(write):
    with pytest.raises(ModelError, match=r"did you mean model\.mgp"):
        read_source(write("model.mgp", "").with_name("modle.mgp"))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "a.mgp")
    with pytest.raises(ModelError, match="pipe"):
        read_source(tmp_path / "a.mgp")


def test_size_limit(write):
    path = write("a.mgp", TEXT)
    os.truncate(path, limits.SOURCE_BYTES + 1)
    with pytest.raises(ModelError, match="above the limit of 16 MB"):
        read_source(path)


@pytest.mark.parametrize("rest", ["São Paulo", "Подстанция северная", "市立病院と小学校の体育館"])
def test_a_stray_byte_does_not_garble_the_rest(write, rest):
    with pytest.raises(ModelError, match=r"a\.csv:1:4: the text stops being UTF-8"):
        read_source(write("a.csv", b"caf\xe9\n" + rest.encode()))
