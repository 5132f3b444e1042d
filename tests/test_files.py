import errno
import os
from pathlib import Path

import numpy as np
import pytest

from aadjax._files import DAMAGE, from_npz, to_npz, write_file


def test_a_full_disk_leaves_the_old_file_and_names_it(tmp_path, monkeypatch):
    path = tmp_path / "results.csv"
    write_file(path, "good")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*results\.csv"):
        write_file(path, "cut short")
    assert path.read_text() == "good" and list(tmp_path.iterdir()) == [path]


def test_a_rename_that_is_briefly_refused_is_tried_again(tmp_path, monkeypatch):
    refusals, rename = [PermissionError(errno.EACCES, "In use")] * 2, Path.replace

    def busy(self, target):
        if refusals:
            raise refusals.pop()
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", busy)
    write_file(tmp_path / "a", "δ")
    assert (tmp_path / "a").read_bytes() == "δ".encode()


def test_links_and_permissions_stay(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_file(link, b"new")
    assert link.is_symlink() and target.read_bytes() == b"new" and target.stat().st_mode & 0o777 == 0o600


def test_archives_are_numpys_and_damage_is_noticed(tmp_path):
    content = to_npz({"a": np.arange(100.0)}, compress=False)
    write_file(tmp_path / "a.npz", content)
    assert dict(np.load(tmp_path / "a.npz")).keys() == {"a"} and from_npz(content)["a"].sum() == 4950
    with pytest.raises(DAMAGE):
        from_npz(content[:400] + b"x" + content[401:])
    with pytest.raises(ValueError, match="allow_pickle"):
        to_npz({"a": np.array([None])})
