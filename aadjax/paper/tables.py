"""Our results beside the paper's, as frames."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.stats import gmean

from aadjax.analysis.labels import INSTANCE, instance_label
from aadjax.paper import published
from aadjax.paper.experiments import ABLATIONS, CONTENDERS, PARTS, Case, delta_labels
from aadjax.paper.running import Findings

CLOSE = 1.05


def contenders(*parts: str) -> list[Case]:
    """Return the cases of the five algorithms that the paper compares."""
    return [case for part in parts for case in PARTS[part] if case.algorithm in CONTENDERS]


def cell_summaries(findings: Findings, cases: Iterable[Case]) -> pd.DataFrame:
    """Return a row per cell, with the printed mean and our ratio to it where Table 1 has the algorithm."""
    summaries = findings.compare(cases).cells
    # A variant, such as "AAD as printed", answers to the column of its algorithm.
    keys = zip(
        summaries["problem"], summaries["n_obj"], summaries["algorithm"].str.split().str[0], strict=True
    )
    theirs = [published.table1().get(key, published.PublishedIGD(np.nan, np.nan, "")).mean for key in keys]
    return summaries.assign(printed=theirs, ratio=summaries["mean"] / theirs)


def beside_published(findings: Findings) -> pd.DataFrame:
    """Return Table 1 with "ours / printed" in each cell: mean IGD, and the sign against AAD."""
    cells = findings.compare(contenders("table1")).cells
    rows: dict[tuple[str, int], dict[str, object]] = {}
    for cell in cells.itertuples():
        name = published.CARV if cell.algorithm == "RVEA" else cell.algorithm
        theirs = published.table1()[cell.problem, cell.n_obj, name]
        heading = f"RVEA / {name}" if cell.algorithm == "RVEA" else name
        row = rows.setdefault((cell.problem, cell.n_obj), {"Problem": cell.problem, "M": cell.n_obj})
        row[heading] = " / ".join(f"{one.mean:#.5g} {one.sign}".strip() for one in (cell, theirs))
    frame = pd.DataFrame(rows.values())
    return frame[sorted(frame, key=lambda heading: heading == "AAD")].fillna("not run")


def ratios(findings: Findings) -> pd.DataFrame:
    """Return for each variant of Table 1 how its mean IGD compares with the printed one."""
    cells = cell_summaries(findings, PARTS["table1"]).dropna(subset="ratio")
    rows = [
        {"Algorithm": label, "Instances": len(own), **_averages(own["ratio"])}
        | {f"At most {CLOSE}": int((own["ratio"] <= CLOSE).sum())}
        for label, own in cells.groupby("algorithm")
    ]
    return pd.DataFrame(rows)


def _averages(ratio: pd.Series) -> dict[str, float]:
    return {"Median ratio": round(ratio.median(), 3), "Geometric mean": round(gmean(ratio), 3)}


def tally_text(counts: Iterable[int]) -> str:
    """Write counts of better, worse and level as the paper does."""
    return "/".join(map(str, counts))


def tallies(findings: Findings) -> pd.DataFrame:
    """Return each variant's signs against AAD on Table 1, beside the paper's for that column."""
    rows = []
    for label, counts in findings.compare(PARTS["table1"]).tallies.iterrows():
        column = published.CARV if label == "RVEA" else label.split()[0]
        theirs = "" if column == "AAD" else tally_text(published.tally(column))
        theirs += f" ({column})" * (column == published.CARV)
        rows.append({"Algorithm": label, "Ours +/-/=": tally_text(counts), "Printed +/-/=": theirs})
    return pd.DataFrame(rows)


def best_counts(findings: Findings) -> pd.DataFrame:
    """Return how often each contender has the best mean IGD on Table 1 and on MaF. A tie counts for each."""
    counts = pd.DataFrame(index=pd.Index(CONTENDERS, name="Algorithm"))
    for part, heading in {"table1": "Table 1", "maf": "MaF"}.items():
        cells = findings.compare(contenders(part)).cells
        counts[heading] = cells.groupby("algorithm")["best"].sum().reindex(counts.index, fill_value=0)
    counts["Both"] = counts.sum(axis=1)
    carv = f"{published.BEST_OF_84[published.CARV]} ({published.CARV})"
    counts["Paper, of 84"] = [str(published.BEST_OF_84.get(label, carv)) for label in counts.index]
    return counts


def ablation(findings: Findings) -> pd.DataFrame:
    """Return what each switch does to mean IGD, as ratios to AAD's and as signs against it."""
    comparison = findings.compare(PARTS["ablation"])
    means = comparison.cells.pivot(index=INSTANCE, columns="algorithm", values="mean")
    rows = []
    for label, meaning in ABLATIONS.items():
        if label in means and "AAD" in means and len(ratio := (means[label] / means["AAD"]).dropna()):
            rows.append(
                {
                    "Switch": label.removeprefix("AAD "),
                    "Meaning": meaning,
                    **_averages(ratio),
                    "+/-/=": tally_text(comparison.tallies.loc[label]),
                    "Largest ratio": f"{ratio.max():.2f} on {instance_label(*ratio.idxmax())}",
                }
            )
    return pd.DataFrame(rows)


def delta_cases(fixed_penalty: bool) -> list[Case]:
    """Return the cases of Fig. 5 under one reading of the rank penalty."""
    return [case for case in PARTS["delta"] if case.algorithm in delta_labels(fixed_penalty)]


def by_delta(findings: Findings, fixed_penalty: bool, values: str) -> pd.DataFrame:
    """Return one column of the comparison, such as "mean", with a row per instance and a column per δ."""
    cells = findings.compare(delta_cases(fixed_penalty)).cells
    cells = cells.assign(delta=cells["algorithm"].map(delta_labels(fixed_penalty)))
    return cells.pivot(index=INSTANCE, columns="delta", values=values)


def delta_table(findings: Findings, fixed_penalty: bool) -> pd.DataFrame:
    """Return mean IGD for each δ, with its sign against δ = 5."""
    means, signs = (by_delta(findings, fixed_penalty, values) for values in ("mean", "sign"))
    text = {f"δ = {d}": (means[d].map("{:#.4g} ".format) + signs[d].fillna("")).str.strip() for d in means}
    return pd.DataFrame(text).rename_axis(["Problem", "M"]).reset_index()
