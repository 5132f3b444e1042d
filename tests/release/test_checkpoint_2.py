"""A checkpoint of version 2 and its journal open whole."""

import json
import shutil
from pathlib import Path

import numpy as np

import aadjax as aad
from tests.fixtures.version_2 import models

FOLDER = Path(models.__file__).parent
CALLS = json.loads((FOLDER / "calls.json").read_text(encoding="utf-8"))


def test_every_evaluation_is_kept_and_none_is_repeated(tmp_path):
    folder, calls = shutil.copytree(FOLDER, tmp_path / "copy"), []

    def counted(design):
        calls.append(design)
        return models.plate(design)

    result = aad.minimize(
        models.problem(counted), models.ALGORITHM, checkpoint=folder / "plate.npz", **models.OPTIONS
    )
    table = result.evaluations.to_frame()
    paid = table[table.status == "evaluated"]
    assert (result.stopped_by, len(table), len(result.history)) == ("budget", 60, 10)
    assert len(calls) == len(paid) - len(CALLS)
    for design, row in zip(CALLS, paid.to_dict("records"), strict=False):
        expected = models.plate(design)
        assert {name: row[name] for name in design} == design
        assert row["label"] == expected.extra["label"]
        np.testing.assert_allclose(
            [row[name] for name in ("mass", "sag", "room", "loads[1]")],
            [*expected.f.values(), expected.g["room"], expected.extra["loads"][1]],
        )
