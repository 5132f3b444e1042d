"""The cache of compiled programs, as the library turns it on."""

import zlib

import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache

import aadjax as aad
from aadjax.core.compilation_cache import drop_damaged_entries


@pytest.fixture(autouse=True)
def _settings_restored(monkeypatch, tmp_path):
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    names = ("jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs")
    before = {name: getattr(jax.config, name) for name in names}
    yield
    for name, value in before.items():
        jax.config.update(name, value)
    compilation_cache.reset_cache()


@pytest.mark.filterwarnings("error")
def test_a_program_is_kept_and_replaced_when_cut_short(tmp_path):
    def compile_afresh():
        assert jax.jit(lambda x: 3 * x + 41)(np.float32(1)) == 44

    assert aad.use_compilation_cache() == tmp_path / "aadjax"
    compile_afresh()
    (entry,) = (tmp_path / "aadjax").glob("*lambda*-cache")
    whole = entry.read_bytes()
    aad.use_compilation_cache()
    assert entry.read_bytes() == whole
    entry.write_bytes(whole[: len(whole) // 2])
    aad.use_compilation_cache()
    compile_afresh()
    assert entry.stat().st_size > 0.9 * len(whole)


def test_only_damaged_entries_are_deleted(tmp_path):
    whole = zlib.compress(np.random.default_rng(0).bytes(300))
    for n in (0, 1, 150, len(whole) - 1, len(whole)):
        (tmp_path / f"jit_f-{n:064x}-cache").write_bytes(whole[:n])
    (tmp_path / "notes-cache").touch()
    drop_damaged_entries(tmp_path)
    assert {path.name for path in tmp_path.glob("[!.]*")} == {f"jit_f-{len(whole):064x}-cache", "notes-cache"}


def test_a_folder_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "aadjax").touch()
    with pytest.warns(UserWarning, match="nothing is cached"):
        assert aad.use_compilation_cache() is None
    with pytest.raises(aad.InputError, match="Cannot keep compiled programs in"):
        aad.use_compilation_cache(tmp_path / "aadjax")
    with pytest.raises(aad.InputError, match="folder must be a path"):
        aad.use_compilation_cache(True)
