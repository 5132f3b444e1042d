"""What `compare` returns: the numbers, and the table made of them."""

import math
import os
from dataclasses import dataclass
from typing import Any

import pandas as pd
from rich.console import Console, ConsoleOptions, RenderResult

from aadjax._csv import write_csv
from aadjax._files import written
from aadjax._text import counted
from aadjax.analysis.comparison import formats
from aadjax.analysis.comparison.formats import TableCell
from aadjax.analysis.labels import indicator_label, value_text

# A spreadsheet would take the signs for formulas, so CSV has the words.
SIGNS = {"+": "better", "-": "worse", "=": "same"}

_SPREADS = {"mean": ("std", "standard deviation"), "median": ("iqr", "interquartile range")}
Destination = str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Algorithms compared on one indicator. It prints as a table.

    Each ``to_`` method returns text, and also writes it to a file if given a path.

    Attributes
    ----------
    cells : DataFrame
        A row per instance and algorithm: ``problem``, ``n_obj``, ``algorithm``, ``runs``, ``missing`` (runs
        with no value), ``mean``, ``std``, ``median``, ``iqr``, ``rank``, ``best``, ``p_value``,
        ``p_adjusted`` and ``sign``: "+" better than the control, "-" worse, "=" neither, "" not tested.
    tallies : DataFrame
        For each algorithm but the control, its counts of "+", "-" and "=".
    ranks : DataFrame
        Each algorithm's mean ``rank`` (1 is best) over the ``instances`` that all of them ran.
    friedman_p : float
        The p-value of Friedman's test on those ranks. NaN below 3 algorithms or 2 instances.
    indicator, higher_is_better, control, summary, correction, alpha
        How the comparison was made.
    """

    cells: pd.DataFrame
    tallies: pd.DataFrame
    ranks: pd.DataFrame
    friedman_p: float
    indicator: str
    higher_is_better: bool
    control: str
    summary: str
    correction: str | None
    alpha: float
    _control_settings: int = 1

    def to_markdown(self, path: Destination = None) -> str:
        """Return the table in GitHub's Markdown."""
        return written(formats.as_markdown(self._table()), path)

    def to_latex(self, path: Destination = None) -> str:
        """Return the table as LaTeX floats. They need no package, and shrink to fit if graphicx is loaded."""
        return written(formats.as_latex(self._table()), path)

    def to_html(self, path: Destination = None) -> str:
        """Return the table as a fragment of HTML, in ASCII so that it reads the same in any page."""
        return written(formats.as_html(self._table()).encode("ascii", "xmlcharrefreplace").decode(), path)

    def to_csv(self, path: Destination = None) -> str:
        """Return `cells` as CSV with every digit, and with "better", "worse" and "same" for the signs."""
        cells = self.cells.assign(sign=self.cells["sign"].map(SIGNS))
        return write_csv(path, cells.columns, cells.itertuples(index=False, name=None))

    def __str__(self) -> str:
        return formats.as_text(self._table())

    __repr__ = __str__

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        return formats.for_terminal(self._table(), options.max_width)

    def _repr_html_(self) -> str:
        return self.to_html()

    def _table(self) -> formats.TextTable:
        algorithms = list(self.ranks.index)
        labels = {"problem": "Problem", "n_obj": "M"}
        if self.cells["n_obj"].isna().all():
            del labels["n_obj"]
        body = []
        for key, cells in self.cells.groupby(list(labels), sort=False, dropna=False):
            entries = {cell["algorithm"]: self._entry(cell) for cell in cells.to_dict("records")}
            names = [TableCell("" if pd.isna(part) else value_text(part)) for part in key]
            body.append([*names, *(entries.get(label, TableCell("not run")) for label in algorithms)])

        footer, gap = [], [TableCell("")] * (len(labels) - 1)
        if self.tallies.to_numpy().any():
            counts = (TableCell("/".join(map(str, row))) for row in self.tallies.to_numpy())
            footer.append([TableCell("+/-/="), *gap, *counts, TableCell("")])
        ranks = self.ranks["rank"]
        if len(ranks) > 1 and ranks.notna().all():
            places = (TableCell(f"{rank:.2f}", bool(rank == ranks.min())) for rank in ranks)
            footer.append([TableCell("Mean rank"), *gap, *places])
        better = "higher" if self.higher_is_better else "lower"
        title = (
            f"{indicator_label(self.indicator)} ({better} is better): "
            f"{self.summary} ({_SPREADS[self.summary][1]}) over {self._run_counts()}."
        )
        header = [TableCell(text) for text in (*labels.values(), *algorithms)]
        return formats.TextTable(title, header, body, footer, self._notes(len(body)), len(labels))

    def _entry(self, cell: dict[str, Any]) -> TableCell:
        centre, spread = cell[self.summary], cell[_SPREADS[self.summary][0]]
        text = "no value" if math.isnan(centre) else _scientific(centre, 4)
        if not math.isnan(spread):
            text += f" ({_scientific(spread, 2)})"
        if cell["missing"]:
            text += f" [{cell['runs'] - cell['missing']}/{cell['runs']}]"
        return TableCell(text, cell["best"], cell["sign"])

    def _run_counts(self) -> str:
        least, most = self.cells["runs"].min(), self.cells["runs"].max()
        return f"{least} to {most} runs" if least < most else counted(most, "run")

    def _notes(self, n_instances: int) -> list[str]:
        notes = []
        if self.tallies.to_numpy().any():
            picked = f", the first of its {self._control_settings} settings" * (self._control_settings > 1)
            corrected = ", with Holm's correction over the table" if self.correction else ""
            notes.append(
                f"Signs: + better than, - worse than, = not told apart from {self.control}{picked} "
                f"(Wilcoxon rank-sum test at {100 * self.alpha:g}%{corrected})."
            )
            most = int(self.cells["runs"].max())
            if 2 / math.comb(2 * most, most) >= self.alpha and not self.tallies[["+", "-"]].any(axis=None):
                notes.append("These are too few runs for the test to show a difference.")
        if self.cells["missing"].any():
            notes.append(
                "[k/n]: only k of n runs have a value. The others (nothing feasible) are left out of the "
                f"{self.summary} and are the worst in the tests; a larger share of them ranks lower."
            )
        ranked = int(self.ranks["instances"].iloc[0])
        if len(self.ranks) > 1 and 0 < ranked < n_instances:
            notes.append(f"Ranks cover the {ranked} of {n_instances} instances on which all can be compared.")
        if not math.isnan(self.friedman_p):
            notes.append(f"Friedman test of the ranks: p = {self.friedman_p:.2g}.")
        return notes


def _scientific(value: float, decimals: int) -> str:
    """Write 5.4466e-2, as the tables of this field do."""
    digits, _, exponent = f"{value:.{decimals}e}".partition("e")
    return f"{digits}e{int(exponent):+d}" if exponent else digits
