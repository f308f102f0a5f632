import errno
import os

import pytest

from mrn_inference.errors import InputError
from mrn_inference.files import staged, write_text


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    return path


def test_text_replaces_the_file_as_utf8_and_leaves_nothing_else(old):
    write_text(old, "Zoë\r\n")
    assert old.read_bytes() == b"Zo\xc3\xab\r\n"
    assert list(old.parent.iterdir()) == [old]


def test_nothing_shows_until_the_whole_is_written(old):
    with staged(old) as draft:
        draft.write_text("new")
        assert (old.read_text(), draft.name) == ("old", old.name)
    assert old.read_text() == "new"


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failure_halfway_keeps_the_old_file(old, failure, raised):
    with pytest.raises(raised), staged(old) as draft:
        draft.write_text("half")
        raise failure
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot write .*absent/result\.txt: No such file"):
        write_text(tmp_path / "absent" / "result.txt", "")


def test_a_folder_is_moved_into_place_but_never_over_contents(tmp_path):
    def record(text):
        with staged(tmp_path / "bag") as draft:
            draft.mkdir()
            (draft / "part").write_text(text)

    record("first")
    with pytest.raises(InputError, match=r"cannot write .*bag"):
        record("second")
    assert (tmp_path / "bag" / "part").read_text() == "first"


def test_a_link_is_written_through(old):
    link = old.with_name("latest.txt")
    link.symlink_to(old)
    write_text(link, "new")
    assert link.is_symlink()
    assert old.read_text() == "new"


def test_a_pipe_is_written_into_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "through")
        assert reader.read() == "through"
    assert pipe.is_fifo()


def test_a_private_file_stays_private(old):
    old.chmod(0o600)
    write_text(old, "new")
    assert old.stat().st_mode & 0o777 == 0o600


def test_a_new_file_has_the_usual_permissions(old):
    write_text(old.with_name("new.txt"), "")
    assert old.with_name("new.txt").stat().st_mode == old.stat().st_mode
