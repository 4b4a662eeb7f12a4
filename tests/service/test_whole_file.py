import pytest

from service.whole_file import replacing


def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (path := tmp_path / "out").write_bytes(b"earlier")
    with pytest.raises(KeyError), replacing(path) as file:
        file.write(b"half")
        raise KeyError
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"earlier"]


def test_a_link_stays_a_link(tmp_path):
    (link := tmp_path / "link").symlink_to(target := tmp_path / "target")
    with replacing(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert target.read_bytes() == b"new"


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError) as raised, replacing(path := tmp_path / "no folder" / "out"):
        pass
    assert raised.value.filename == str(path)


def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "out").touch(0o600)
    with replacing(path):
        pass
    assert path.stat().st_mode & 0o777 == 0o600
