import os

import pytest

from mortality_models.folders import whole_or_not_at_all


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    file = tmp_path / "table.csv"
    file.write_text("old")
    with pytest.raises(OSError, match="full"), whole_or_not_at_all(file) as draft:
        draft.write_text("half of the n")
        raise OSError("full")
    assert {path: path.read_text() for path in tmp_path.iterdir()} == {file: "old"}


def test_a_replaced_file_stays_private(tmp_path):
    file = tmp_path / "table.csv"
    file.touch(0o600)
    with whole_or_not_at_all(file) as draft:
        draft.write_text("new")
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_pipe_is_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with whole_or_not_at_all(pipe) as draft:
        assert draft == pipe
    assert pipe.is_fifo()
