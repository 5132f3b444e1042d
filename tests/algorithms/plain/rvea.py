"""RVEA's selection and its adaptation of the vectors."""

import math

import numpy as np

from tests.algorithms.plain import shared


def angle(a, b):
    return 2 * math.asin(min(math.hypot(*(a / math.hypot(*a) - b / math.hypot(*b))) / 2, 1))


def select(f, violation, vectors, spent, alpha=2.0):
    """Return {vector: its survivor}. `spent` is the share of the budget used, these members included."""
    kept, n_obj = {}, f.shape[1]
    for i, row in enumerate(f - f.min(0)):
        angles = [angle(row, vector) if row.any() else 0 for vector in vectors]
        j = shared.first_least(angles)
        gamma = max(min(angle(vectors[j], other) for k, other in enumerate(vectors) if k != j), 1e-12)
        distance = (1 + n_obj * spent**alpha * angles[j] / gamma) * math.hypot(*row)
        merit = (1, violation[i], i) if violation[i] > 0 else (0, distance, i)
        kept[j] = min(kept.get(j, merit), merit)
    return {j: merit[2] for j, merit in kept.items()}


def adapt(vectors, initial, survivors_f, generations_done, n_generations, frequency=0.1):
    span = survivors_f.max(0) - survivors_f.min(0)
    if generations_done % math.ceil(frequency * n_generations) or (span < 1e-12).any():
        return vectors
    return np.array([vector * span / math.hypot(*(vector * span)) for vector in initial])
