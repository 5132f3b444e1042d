from unittest import mock

import jax
import pytest

from aadjax.cli import execute, info


@pytest.mark.parametrize("driver", [False, True])
def test_info_shows_versions_and_devices_and_notices_an_idle_gpu(driver, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(info, "_DRIVER_FILES", [tmp_path if driver else tmp_path / "absent"])
    with jax.default_device("cpu"):
        assert not execute(["info"])
    out, err = capsys.readouterr()
    assert jax.__version__ in out and "x cpu" in out and "auto: one run at a time" in out
    assert ("NVIDIA driver is present" in err) == driver


def test_info_explains_a_platform_without_devices(monkeypatch, capsys):
    monkeypatch.setattr(jax, "local_devices", mock.Mock(side_effect=AssertionError))
    assert execute(["info"]) == 2
    assert "JAX_PLATFORMS" in capsys.readouterr().err
