import gzip

import pytest

from tests.support.app import client, ok
from tests.support.command import modewatch
from tests.support.readings import regimes


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    with client(folder) as http:
        for stream, count in (("a", 200), ("b", 3)):
            ok(http.post(f"/streams/{stream}/observations", json=regimes(count)))
    assert modewatch("export", "--store", f"sqlite:///{folder}/modewatch.db", folder / "backup").status == 0
    assert (folder / "backup").stat().st_mode & 0o777 == 0o600
    return (folder / "backup").read_bytes()


@pytest.fixture
def restore(tmp_path):
    def restore(content, *flags):
        (tmp_path / "in").write_bytes(content)
        return modewatch("import", "--store", f"sqlite:///{tmp_path}/new.db", tmp_path / "in", *flags)

    return restore


SAVED = {
    "as written": lambda data: data,
    "gzipped": gzip.compress,
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "with a byte order mark": lambda data: b"\xef\xbb\xbf" + data,
    "with blank lines": lambda data: data.replace(b"\n", b"\n\n"),
}


@pytest.mark.parametrize("saved", SAVED)
def test_what_is_imported_exports_the_same(exported, restore, tmp_path, saved):
    assert restore(SAVED[saved](exported)).err == "imported 2 streams\n"
    modewatch("export", "--store", f"sqlite:///{tmp_path}/new.db", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == exported


SPOILT = {
    "line 3 is damaged or cut short": lambda data: data[:-40],
    "the file is cut short": lambda data: b"".join(data.splitlines(True)[:-1]),
    "as many streams": lambda data: b"".join(data.splitlines(True)[i] for i in (0, 1, 3)),
    "newer modewatch": lambda data: data.replace(b'"format":1', b'"format":2', 1),
    "line 3: the snapshot is not valid": lambda data: data.replace(b'"seq":3,', b'"seq":4,'),
    "not a file that": lambda _: b"x,y\n1,2\n",
    "cannot read": lambda data: gzip.compress(data)[:-30],
}


@pytest.mark.parametrize("cause", SPOILT)
def test_a_spoilt_file_is_refused_before_anything_is_written(exported, restore, tmp_path, cause):
    result = restore(SPOILT[cause](exported))
    assert result.status == 1
    assert cause in result.err
    assert not (tmp_path / "new.db").exists()


def test_streams_are_overwritten_only_when_asked(exported, restore):
    restore(exported)
    assert "--replace" in restore(exported).err
    assert restore(exported, "--replace").status == 0


def test_a_failed_export_keeps_the_last_good_file(tmp_path):
    (file := tmp_path / "backup").write_text("good")
    result = modewatch("export", "--store", f"sqlite:///{tmp_path}/mistyped.db", file)
    assert (result.status, file.read_text(), list(tmp_path.iterdir())) == (1, "good", [file])
    assert "no store at" in result.err
