"""What AR-NSGA-III adds to NSGA-III: a surplus of lines, cut once when the population has settled."""

import math

import numpy as np

from tests.algorithms.plain import shared


def directions(size, n_obj):
    divisions = 1
    while 5 * math.comb(divisions + n_obj - 1, n_obj - 1) < 6 * size:
        divisions += 1
    return shared.lattice(divisions, n_obj)


def threshold(size, n_var):
    share = 0.5 + 1 / size
    return n_var * (share * math.log10(share) - 0.5 * math.log10(0.5))


def entropy(x, widths, previous_medians=None):
    """Return the entropy and the medians."""
    total, medians = 0.0, []
    for i, column in enumerate(x.T):
        q1, q2, q3 = (sorted(column)[math.floor(k * len(x) / 4 + 0.5) - 1] for k in (1, 2, 3))
        drift = 0 if previous_medians is None else abs(q2 - previous_medians[i])
        for share in ((q3 - q1) / widths[i] + 1e-6, drift / widths[i] + 1e-6):
            total -= share * math.log10(share)
        medians.append(q2)
    return total, np.array(medians)


class Lines:
    """The record kept between selections."""

    def __init__(self, first_x, widths, n_obj, patience):
        self.size, self.widths, self.patience = len(first_x), widths, patience
        self.directions = directions(self.size, n_obj)
        self.active = list(range(len(self.directions)))
        self.usage = [0] * len(self.directions)
        self.entropy, self.medians = entropy(first_x, widths)
        self.quiet = 0

    def after_selection(self, x, lines):
        """`lines` are the survivors' positions among the active lines."""
        for line in lines:
            self.usage[self.active[line]] += 1
        previous = self.entropy
        self.entropy, self.medians = entropy(x, self.widths, self.medians)
        self.quiet += abs(self.entropy - previous) < threshold(*x.shape)
        while self.quiet >= self.patience and len(self.active) > self.size:
            self.active.remove(min(self.active, key=lambda j: self.usage[j]))
