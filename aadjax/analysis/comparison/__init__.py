"""Compare algorithms over problems, with tests of significance against a control."""

from collections.abc import Iterable
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from aadjax.analysis.comparison import statistics
from aadjax.analysis.comparison.table import SIGNS, Comparison
from aadjax.analysis.indicators import HIGHER_IS_BETTER, canonical_name
from aadjax.analysis.labels import INSTANCE, indicator_column, value_text, variants
from aadjax.analysis.settings import with_settings
from aadjax.core.errors import InputError, unknown_name, warn

__all__ = ["Comparison", "compare"]

_DURATIONS = ("time", "seconds", "runtime")


def compare(
    table: pd.DataFrame,
    indicator: str = "igd",
    control: str | None = None,
    *,
    summary: Literal["mean", "median"] = "mean",
    correction: Literal["holm"] | None = None,
    alpha: float = 0.05,
    higher_is_better: bool | None = None,
    by: Iterable[str] | None = None,
) -> Comparison:
    """Summarise an indicator per problem instance and algorithm, and test each algorithm against a control.

    A run with no value (NaN: it found nothing feasible) is the worst in the tests, and is left out of the
    summary. Each setting of an algorithm, such as ``AAD (delta=3)``, is a column of its own.

    Parameters
    ----------
    table
        A row per run, with columns ``algorithm`` and the indicator, and usually ``problem``, ``n_obj``,
        ``seed`` and grid keys.
    indicator
        The column to compare.
    control
        The algorithm, or the setting, that the others are tested against. By default AAD, or else the first.
        An algorithm with several settings stands for the first of them, and the table says so.
    summary
        "mean" (with the standard deviation) or "median" (with the interquartile range).
    correction
        "holm" adjusts the p-values for the number of tests in the whole table.
    alpha
        The level of the two-sided Wilcoxon rank-sum tests.
    higher_is_better
        Needed only for an indicator of your own.
    by
        The columns that hold settings. A sweep's table knows its own. For another table they are
        inferred by default, and a warning says how.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"algorithm": ["AAD"] * 5 + ["RVEA"] * 5, "igd": range(10)})
    >>> aad.compare(table, "igd", control="AAD").tallies.loc["RVEA"].to_dict()
    {'+': 0, '-': 1, '=': 0}
    """
    _check_options(summary, correction, alpha)
    indicator = indicator_column(table, "table", indicator, ["algorithm"])
    higher = _direction(indicator, higher_is_better)
    runs = _runs(table, indicator, by)
    control, alternatives = _control(runs, control)
    order = [*(label for label in runs["algorithm"].unique() if label != control), control]
    sign = -1 if higher else 1

    rows = []
    for key, instance in runs.groupby(INSTANCE, sort=False, dropna=False):
        samples = {label: own.to_numpy() for label, own in instance.groupby("algorithm")["value"]}
        samples = {label: samples[label] for label in order if label in samples}
        named = dict(zip(INSTANCE, key, strict=True))
        rows += [named | cell for cell in _instance_cells(samples, control, summary, sign)]
    cells = pd.DataFrame(rows)
    p_values = cells["p_value"].to_numpy()
    cells["p_adjusted"] = statistics.holm(p_values) if correction else p_values
    verdicts = np.where(cells["p_adjusted"] < alpha, np.where(cells.pop("ahead"), "+", "-"), "=")
    cells["sign"] = np.where(np.isnan(p_values), "", verdicts)

    counts = {mark: (cells["sign"] == mark).groupby(cells["algorithm"]).sum() for mark in SIGNS}
    instance_number = cells.groupby(INSTANCE, sort=False, dropna=False).ngroup()
    places = cells.assign(row=instance_number).pivot(index="row", columns="algorithm", values="rank")
    places = places[order].dropna()
    return Comparison(
        cells=cells,
        tallies=pd.DataFrame(counts).loc[order[:-1]],
        ranks=pd.DataFrame({"rank": places.mean(), "instances": len(places)}),
        friedman_p=statistics.friedman(places.to_numpy()),
        indicator=indicator,
        higher_is_better=higher,
        control=control,
        summary=summary,
        correction=correction,
        alpha=float(alpha),
        _control_settings=alternatives,
    )


def _instance_cells(samples: dict[str, np.ndarray], control: str, summary: str, sign: int) -> list[dict]:
    cells: list[dict] = [{"algorithm": label, **_summaries(values)} for label, values in samples.items()]
    missing = np.array([cell["missing"] / cell["runs"] for cell in cells])
    # Where no run at all has a value, the problem may just lack a reference: that is no tie.
    scored = bool((missing < 1).any())
    places = statistics.ranks_on_instance(missing, sign * np.array([cell[summary] for cell in cells]))
    for cell, place, (label, values) in zip(cells, places, samples.items(), strict=True):
        tested = scored and label != control and control in samples
        p_value, ahead = (
            statistics.rank_sum(sign * values, sign * samples[control]) if tested else (np.nan, 0)
        )
        best = scored and len(cells) > 1 and place == places.min()
        cell.update(rank=place if scored else np.nan, best=bool(best), p_value=p_value, ahead=bool(ahead))
    return cells


def _summaries(values: np.ndarray) -> dict[str, float]:
    # Sorted, so that the same values in another order have the same mean to the last bit, and tie.
    known = np.sort(values[~np.isnan(values)])
    low, median, high = np.quantile(known, [0.25, 0.5, 0.75]) if len(known) else [np.nan] * 3
    return {
        "runs": len(values),
        "missing": len(values) - len(known),
        "mean": known.mean() if len(known) else np.nan,
        "std": known.std(ddof=1) if len(known) > 1 else np.nan,
        "median": median,
        "iqr": high - low if len(known) > 1 else np.nan,
    }


def _check_options(summary: object, correction: object, alpha: object) -> None:
    if summary not in ("mean", "median"):
        raise unknown_name("summary", summary, ("mean", "median"))
    if correction not in (None, "holm"):
        raise unknown_name("correction", correction, ("holm",))
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must be a number between 0 and 1, such as 0.05, not {alpha!r}.")


def _direction(indicator: str, higher_is_better: bool | None) -> bool:
    if higher_is_better is not None:
        if not isinstance(higher_is_better, bool | np.bool_):
            raise InputError(f"higher_is_better must be True, False or None, not {higher_is_better!r}.")
        return bool(higher_is_better)
    name = canonical_name(indicator)
    if name not in (*HIGHER_IS_BETTER, *_DURATIONS):
        raise InputError(
            f"It is not known whether {indicator!r} is better high or low. Pass higher_is_better=True or "
            "False (on the command line, --higher-is-better or --lower-is-better)."
        )
    return HIGHER_IS_BETTER.get(name, False)


def _runs(table: pd.DataFrame, indicator: str, by: Iterable[str] | None) -> pd.DataFrame:
    """Return a row per run: its instance, its label, its algorithm's own name and its value."""
    if table["algorithm"].isna().any():
        raise InputError("Column 'algorithm' has empty cells. Name the algorithm of every run.")
    table, settings = with_settings(table, by, [indicator])
    values = pd.to_numeric(table[indicator]).to_numpy(float, na_value=np.nan)
    runs = table.reindex(columns=INSTANCE).astype(object)
    runs["algorithm"] = variants(table, settings)
    if "seed" in table:
        repeats = runs.assign(seed=table["seed"]).duplicated() & table["seed"].notna()
        if repeats.any():
            row = repeats.idxmax()
            warn(
                f"{repeats.sum()} rows repeat a run, such as seed {value_text(table.at[row, 'seed'])} of "
                f"{runs.at[row, 'algorithm']!r}. Counted twice, runs overstate significance: drop the "
                "copies, or name the columns that tell them apart with by=."
            )
    return runs.assign(
        name=table["algorithm"].astype(object).map(value_text),
        value=np.where(np.isfinite(values), values, np.nan),
    )


def _control(runs: pd.DataFrame, control: str | None) -> tuple[str, int]:
    """Return the control's label, and the number of settings that it was picked from."""
    names = runs["name"]
    wanted = ("AAD" if (names == "AAD").any() else names[0]) if control is None else value_text(control)
    for spell in (str, lambda text: "".join(text.casefold().split())):
        for column in (runs["algorithm"], names):
            matches = runs["algorithm"][column.map(spell) == spell(wanted)].unique()
            if len(matches):
                return matches[0], len(matches)
    raise unknown_name("control", control, runs["algorithm"].unique())
