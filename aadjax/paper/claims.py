"""The paper's claims, each with our figure and a verdict that follows from a stated rule."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from aadjax.paper import published, tables
from aadjax.paper.experiments import CONTENDERS, FIG2, PARTS, Case, contest
from aadjax.paper.running import Findings

REPRODUCED, PARTLY, NOT, UNTESTABLE, NOT_RUN = "reproduced", "partly", "not", "cannot be tested", "not run"
RULES = (
    "A claim is a set of checks, one per instance unless its rule says otherwise. It is reproduced when at "
    "least 90% of them hold, partly when at least half do, and otherwise not. Places go by the mean over "
    f"the runs, among five algorithms, with RVEA in the place of {published.CARV}."
)

_LEVELS_OFF_AT = 15_000
_SMALL_CHANGE = 0.02

Judgement = tuple[str, str]


class Claim(NamedTuple):
    """What the paper says, how we test it, the runs that takes, and what gives our figure and verdict."""

    text: str
    rule: str
    cases: list[Case]
    judge: Callable[[Findings, list[Case]], Judgement]


def judge_claims(findings: Findings) -> pd.DataFrame:
    """Return a row per claim. One that lacks any of its runs is not judged."""
    rows = []
    for claim in _claims():
        figure, verdict = (
            claim.judge(findings, claim.cases) if findings.complete(claim.cases) else ("", NOT_RUN)
        )
        rows.append({"Claim": claim.text, "Rule": claim.rule, "Our figure": figure, "Verdict": verdict})
    return pd.DataFrame(rows)


def verdict_of(checks: Iterable[bool]) -> str:
    """Apply `RULES` to a claim's checks."""
    checks = list(checks)
    held = sum(checks)
    return REPRODUCED if 10 * held >= 9 * len(checks) else PARTLY if 2 * held >= len(checks) else NOT


def _claims() -> Iterator[Claim]:
    table1 = tables.contenders("table1")
    yield Claim(
        "AAD reaches the IGD of Table 1",
        f"Our mean is at most {tables.CLOSE} times the printed one",
        [case for case in table1 if case.algorithm == "AAD"],
        _closeness,
    )
    for rival in (label for label in CONTENDERS if label != "AAD"):
        column = published.CARV if rival == "RVEA" else rival
        yield Claim(
            f"On Table 1, {column} scores {tables.tally_text(published.tally(column))} (+/-/=) against AAD",
            "AAD's wins less its losses: reproduced from 3/4 of the paper's, partly above 0",
            [
                case
                for case in PARTS["table1"]
                if case.algorithm == "AAD" or case.algorithm.split()[0] == rival
            ],
            partial(_tally, rival),
        )
    yield Claim(
        "AAD is best on 34 of 84 instances, more than any rival",
        "Two checks: it is best most often, and at least 31 times",
        tables.contenders("table1", "maf"),
        _best_of_84,
    )
    yield from _maf_claims()
    yield Claim(
        f"On DTLZ3, IGD levels off from about {_LEVELS_OFF_AT:,} evaluations (Fig. 2)",
        "Median IGD has made 95% of its fall by then, on a linear scale",
        FIG2,
        _levelling,
    )
    yield from _delta_claims()
    for label, n_objs in {"AAD": (10, 12), "MultiGPO": (3, 5), "ThetaDEA": (8,)}.items():
        where = ", ".join(map(str, n_objs))
        yield _placed(f"{label} is best on MOTSP at M = {where}", label, [1], "MOTSP", *n_objs)
    yield _placed("AAD is best on water planning", "AAD", [1], "Water")
    yield _placed("MultiGPO is second on water planning", "MultiGPO", [2], "Water")


def _maf_claims() -> Iterator[Claim]:
    for problem in ("MaF5", "MaF10", "MaF11"):
        yield _placed(f"AAD is best on {problem}", "AAD", [1], problem)
    yield _placed("AAD is best on MaF6 at M = 10, 12", "AAD", [1], "MaF6", 10, 12)
    yield _placed("AAD is outstanding on MaF2 at M = 8, 10", "AAD", [1, 2], "MaF2", 8, 10)
    yield _placed("AAD is weak on MaF7", "AAD", [4, 5], "MaF7")
    yield Claim(
        "On MaF1, AAD is ahead of ARNSGA3 only",
        "AAD is ahead of ARNSGA3, and behind MultiGPO and ThetaDEA",
        contest("MaF1"),
        partial(_order, ["MultiGPO", "ThetaDEA"], ["ARNSGA3"]),
    )
    for problem in ("MaF3", "MaF9"):
        text = f"AAD is behind MultiGPO on {problem}"
        yield Claim(text, "MultiGPO has the better mean", contest(problem), partial(_order, ["MultiGPO"], []))
    yield Claim(
        f"AAD is behind {published.CARV} on MaF4",
        f"{published.CARV} cannot be run, and its MaF results are not printed",
        contest("MaF4"),
        lambda findings, cases: (_order(["RVEA"], [], findings, cases)[0], UNTESTABLE),
    )


def _delta_claims() -> Iterator[Claim]:
    share = f"{_SMALL_CHANGE:.0%}"
    checks: dict[tuple[str, str], Callable[[pd.DataFrame, pd.DataFrame], pd.Series]] = {
        ("δ = 1 is poor", "It is worse than δ = 5 in the rank-sum test"): lambda _, sign: sign[1] == "-",
        ("δ from 3 to 8 is good", f"Each of them is within {share} of the best δ"): lambda mean, _: (
            mean[[3, 5, 8]].max(axis=1) <= (1 + _SMALL_CHANGE) * mean.min(axis=1)
        ),
        ("δ = 5 is best", "It has the least mean"): lambda mean, _: mean[5] == mean.min(axis=1),
        ("Little changes above δ = 5", f"8, 12 and 15 are within {share} of it"): lambda mean, _: (
            (mean[[8, 12, 15]].div(mean[5], axis=0) - 1).abs().max(axis=1) <= _SMALL_CHANGE
        ),
    }
    cases = tables.delta_cases(False) + tables.delta_cases(True)
    for (text, rule), check in checks.items():
        yield Claim(f"{text} (Fig. 5)", rule, cases, partial(_on_deltas, check))


def _on_deltas(
    check: Callable[[pd.DataFrame, pd.DataFrame], pd.Series], findings: Findings, _: list[Case]
) -> Judgement:
    following, fixed = (
        check(*(tables.by_delta(findings, fixed_penalty, values) for values in ("mean", "sign")))
        for fixed_penalty in (False, True)
    )
    figure = (
        f"{following.sum()} of {len(following)} instances ({fixed.sum()} with the rank penalty fixed at 5)"
    )
    return figure, verdict_of(following)


def _closeness(findings: Findings, cases: list[Case]) -> Judgement:
    ratio = tables.cell_summaries(findings, cases)["ratio"]
    close = ratio <= tables.CLOSE
    return f"{close.sum()} of {len(close)} instances; median ratio {ratio.median():.3f}", verdict_of(close)


def _tally(rival: str, findings: Findings, cases: list[Case]) -> Judgement:
    tallies = findings.compare(cases).tallies
    ours, others = tallies.loc[rival], tallies.drop(rival).iterrows()
    figure = tables.tally_text(ours) + "".join(
        f" ({label}: {tables.tally_text(row)})" for label, row in others
    )
    if rival == "RVEA":
        return f"RVEA, in its place: {figure}", UNTESTABLE
    better, worse, _ = published.tally(rival)
    lead = ours["-"] - ours["+"]
    return figure, REPRODUCED if 4 * lead >= 3 * (worse - better) else PARTLY if lead > 0 else NOT


def _best_of_84(findings: Findings, _: list[Case]) -> Judgement:
    counts = tables.best_counts(findings)["Both"].sort_values(ascending=False, kind="stable")
    checks = [counts["AAD"] > counts.drop("AAD").max(), counts["AAD"] >= 31]
    return ", ".join(f"{label} {count}" for label, count in counts.items()), verdict_of(checks)


def _levelling(findings: Findings, cases: list[Case]) -> Judgement:
    figures, checks = [], []
    for case in cases:
        median = findings.curves([case]).groupby("n_evals")["igd"].median()
        first, then, last = median.iloc[0], median.loc[:_LEVELS_OFF_AT].iloc[-1], median.iloc[-1]
        checks.append(first - then >= 0.95 * (first - last))
        figures.append(f"M = {case.instance.n_obj}: {first:.3g}, {then:.3g}, {last:.3g}")
    return "At the start, then and at the end. " + "; ".join(figures), verdict_of(checks)


def _places(findings: Findings, cases: list[Case]) -> pd.DataFrame:
    """Return a row per number of objectives and a column per algorithm. A tie shares the better place."""
    ranks = findings.compare(cases).cells.pivot(index="n_obj", columns="algorithm", values="rank")
    return ranks.rank(axis=1, method="min")


def _placed(text: str, label: str, wanted: list[int], problem: str, *n_objs: int) -> Claim:
    def judge(findings: Findings, cases: list[Case]) -> Judgement:
        places = _places(findings, cases)
        figures = (
            f"M = {n_obj}: place {row[label]:g}" + (f" ({row.idxmin()} first)" if row[label] > 1 else "")
            for n_obj, row in places.iterrows()
        )
        return "; ".join(figures), verdict_of(places[label].isin(wanted))

    return Claim(
        text, f"{label} takes place {' or '.join(map(str, wanted))}", contest(problem, *n_objs), judge
    )


def _order(ahead: list[str], behind: list[str], findings: Findings, cases: list[Case]) -> Judgement:
    places = _places(findings, cases)
    lead = places.sub(places["AAD"], axis=0)
    figures = (f"{rival} is ahead on {(lead[rival] < 0).sum()} of {len(lead)}" for rival in (*ahead, *behind))
    return "; ".join(figures), verdict_of((lead[ahead] < 0).all(axis=1) & (lead[behind] > 0).all(axis=1))
