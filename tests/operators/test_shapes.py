"""Operators refuse arguments whose shapes disagree, and the check leaves no mark on a program."""

import re

import jax
import numpy as np
import pytest

from aadjax import operators as op

F, MASK, LINE = np.ones((6, 3), np.float32), np.ones(6, bool), np.zeros(6, np.int32)
KEY = np.zeros(2, np.uint32)


@pytest.mark.parametrize(
    ("operator", "arguments", "message"),
    [
        (op.associate, (F, F.T), "associate: lines must have shape (k, m), m = 3; got (3, 6)."),
        (op.associate, (F[0], F), "y must have shape (n, m); got (3,)"),
        (op.associate, (F, F, MASK[:5]), "allowed must have shape (k), k = 6"),
        (op.unit_range, (F, MASK[:, None]), "among must have shape (n), n = 6; got (6, 1)"),
        (op.dominance, (F, F[0]), "violation must"),
        (op.peel, (np.zeros((1, 6), np.uint32), MASK[:5]), "valid must"),
        (op.places, (F, LINE), "group must have shape (n), n = 3"),
        (op.sbx, (KEY, F, F[:4], 0.0, 1.0), "b must have shape (n, d), n = 6, d = 3"),
        (op.nearest_then_random, (KEY, LINE, F[:, 0], MASK, MASK[:2], 1), "critical must"),
        (op.update_range, (F, MASK, F[0], F[:, 0]), "nadir must"),
        (op.places, (F[0, 0],), "values must have shape (..., n); got ()"),
        (op.extent, (F[None], MASK), "mask must have shape (n), n = 1"),
        (op.farthest_first, (F.T, MASK, 1), "among must"),
    ],
)
def test_a_wrong_shape_is_refused_by_name(operator, arguments, message):
    for call in (operator, jax.jit(operator)):
        with pytest.raises(ValueError, match=re.escape(message)):
            call(*arguments)


def test_what_broadcasts_is_accepted():
    assert jax.eval_shape(op.sbx, KEY, F, F[0], 0.0, 1.0).shape == (12, 3)
    assert jax.eval_shape(op.unit_range, F, True).shape == (6, 3)
    assert jax.eval_shape(op.extent, F[:, 0], MASK)[0].shape == ()


def test_the_check_adds_nothing_to_the_program():
    checked, bare = (jax.jit(each).lower(F, MASK).as_text() for each in (op.extent, op.extent.__wrapped__))
    assert checked == bare
