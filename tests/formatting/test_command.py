import pytest
from click.testing import CliRunner

from mgdsl.cli import main

MESSY, TIDY = "var  x>=0 # café\nc:x<=1", "var x >= 0  # café\nc: x <= 1\n"


def fmt(*arguments, **options):
    return CliRunner().invoke(main, ["fmt", *map(str, arguments)], **options)


def test_a_folder_is_checked_then_formatted(tmp_path):
    (tmp_path / "below").mkdir()
    (tmp_path / ".hidden").mkdir()
    model, *others = (tmp_path / name for name in ("below/a.mgp", "a.txt", ".hidden/a.mgp"))
    for path in (model, *others):
        path.write_bytes(MESSY.encode())
    checked = fmt("--check", tmp_path)
    assert (checked.exit_code, model.read_bytes()) == (1, MESSY.encode())
    assert str(model) in checked.stderr
    assert (fmt(tmp_path).exit_code, model.read_bytes()) == (0, TIDY.encode())
    assert fmt("--check", tmp_path).exit_code == 0
    assert {path.read_bytes() for path in others} == {MESSY.encode()}


def test_invalid_files_stay_and_the_rest_are_formatted(tmp_path):
    broken, good = tmp_path / "a.mgp", tmp_path / "b.mgp"
    broken.write_text("var  x >=")
    good.write_text("var  x")
    result = fmt(broken, tmp_path / "missing.mgp", good)
    assert result.exit_code == 1
    assert "a.mgp:1:" in result.stderr and "there is no file" in result.stderr
    assert (broken.read_text(), good.read_text()) == ("var  x >=", "var x\n")


def test_a_pipe():
    assert fmt("-", input=MESSY).stdout == TIDY
    assert [fmt("--check", "-", input=text).exit_code for text in (MESSY, TIDY)] == [1, 0]
    broken = fmt("-", input="var")
    assert (broken.exit_code, broken.stdout) == (1, "")


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be"), ("", "cp1252")],
)
def test_encoding_and_line_ends_stay(tmp_path, mark, encoding, end):
    path = tmp_path / "a.mgp"
    path.write_bytes((mark + MESSY.replace("\n", end)).encode(encoding))
    assert fmt(path).exit_code == 0
    assert path.read_bytes() == (mark + TIDY.replace("\n", end)).encode(encoding)
    assert fmt("--check", path).exit_code == 0


def test_a_link_and_the_permissions_stay(tmp_path):
    path, link = tmp_path / "a.mgp", tmp_path / "link.mgp"
    path.write_text("var  x")
    path.chmod(0o640)
    link.symlink_to(path)
    fmt(link)
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("var x\n", 0o640)
