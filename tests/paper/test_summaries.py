import pandas as pd
import pytest
from PIL import Image

from aadjax.paper import claims, published, report, running, tables
from aadjax.paper.experiments import MOTSP, VARIANTS, Case
from aadjax.runner.cells import Failure
from tests.paper.synthetic_findings import made_up, published_mean

ORDER = ["AAD", "MultiGPO", "ThetaDEA", "RVEA", "ARNSGA3"]


def judged(findings):
    return {row[0]: row[2:] for row in claims.judge_claims(findings).itertuples(index=False, name=None)}


@pytest.mark.parametrize(
    ("held", "of", "verdict"),
    [(40, 44, "reproduced"), (39, 44, "partly"), (22, 44, "partly"), (21, 44, "not"), (0, 1, "not")],
)
def test_the_rule(held, of, verdict):
    assert claims.verdict_of([True] * held + [False] * (of - held)) == verdict


def test_table_1_made_of_the_published_means():
    def mean_of(cell):
        return published_mean(cell) * (2 if "printed" in cell.algorithm and cell.instance.n_obj == 3 else 1)

    findings = made_up(mean_of, "table1")
    ratios = tables.ratios(findings).set_index("Algorithm")
    assert ratios.loc["AAD"].tolist() == [44, 1, 1, 44]
    assert ratios.loc["AAD as printed"].tolist() == [44, 1, round(2**0.25, 3), 33]
    assert "RVEA" not in ratios.index
    first = tables.beside_published(findings).iloc[0]
    assert first[["AAD", "RVEA / CARV-MOEA"]].tolist() == ["0.056505 / 0.056505", "0.055794 + / 0.055794 +"]

    table = published.table1()
    better = sum(
        cell.mean < table[*key[:2], "AAD"].mean for key, cell in table.items() if key[2] == "MultiGPO"
    )
    ours = f"{better}/{44 - better}/0"
    assert tables.tallies(findings).set_index("Algorithm").loc["MultiGPO"].tolist() == [ours, "14/30/0"]
    verdicts = judged(findings)
    assert verdicts["AAD reaches the IGD of Table 1"] == (
        "44 of 44 instances; median ratio 1.000",
        "reproduced",
    )
    assert verdicts["On Table 1, MultiGPO scores 14/30/0 (+/-/=) against AAD"] == (
        f"{ours} (MultiGPO phi=20: {ours})",
        "reproduced",
    )
    assert verdicts["On Table 1, CARV-MOEA scores 8/30/6 (+/-/=) against AAD"][1] == "cannot be tested"
    assert verdicts["AAD is best on MaF5"] == ("", "not run")


def test_places_on_maf_and_the_count_of_best_results():
    def mean_of(cell):
        slips = cell.instance.problem in ("MaF3", "MaF7") or cell.instance[:2] == ("MaF5", 8)
        return 9 if slips and cell.algorithm == "AAD" else 1 + ORDER.index(cell.algorithm.split()[0])

    verdicts = judged(made_up(mean_of, "table1", "maf"))
    figure, verdict = verdicts["AAD is best on 34 of 84 instances, more than any rival"]
    assert figure.startswith("AAD 75, MultiGPO 9, ") and verdict == "reproduced"
    assert "M = 8: place 5 (MultiGPO first)" in verdicts["AAD is best on MaF5"][0]
    expected = {
        "AAD is best on MaF5": "partly",
        "AAD is best on MaF10": "reproduced",
        "AAD is weak on MaF7": "reproduced",
        "AAD is behind MultiGPO on MaF3": "reproduced",
        "AAD is behind MultiGPO on MaF9": "not",
        "On MaF1, AAD is ahead of ARNSGA3 only": "not",
        "AAD reaches the IGD of Table 1": "not",
        "On DTLZ3, IGD levels off from about 15,000 evaluations (Fig. 2)": "reproduced",
    }
    assert {claim: verdicts[claim][1] for claim in expected} == expected


def test_hypervolume_is_better_high_and_a_missing_run_withholds_the_verdict():
    findings = made_up(lambda cell: 9 - ORDER.index(cell.algorithm), "motsp", "water")
    findings.rows[Case(MOTSP[2], "RVEA")].pop()
    verdicts = [
        verdict for claim, (_, verdict) in judged(findings).items() if "MOTSP" in claim or "water" in claim
    ]
    assert verdicts == ["reproduced", "not", "not run", "reproduced", "reproduced"]


def test_the_two_readings_of_delta_are_kept_apart():
    def mean_of(cell):
        algorithm = VARIANTS[cell.algorithm]
        return {1: 2, 3: 0.99, 15: 1.1}.get(algorithm.delta, 1) if algorithm.rank_penalty is None else 1

    findings = made_up(mean_of, "delta")
    row = tables.delta_table(findings, fixed_penalty=False).iloc[0]
    assert row[["δ = 1", "δ = 3", "δ = 5", "δ = 8"]].tolist() == ["2.000 -", "0.9900 +", "1.000", "1.000 ="]
    verdicts = [result for claim, result in judged(findings).items() if "Fig. 5" in claim]
    assert [verdict for _, verdict in verdicts] == ["reproduced", "reproduced", "not", "not"]
    assert verdicts[0][0] == "8 of 8 instances (0 with the rank penalty fixed at 5)"


def test_ablation_ratios_are_to_plain_aad():
    def mean_of(cell):
        harmed = cell.algorithm == "AAD niching=select" and cell.instance[:2] == ("WFG2", 8)
        return cell.instance.n_obj * (3 if harmed else 1)

    row = tables.ablation(made_up(mean_of, "ablation")).set_index("Switch").loc["niching=select"]
    assert row.tolist()[1:] == [1, round(3 ** (1 / 44), 3), "0/1/43", "3.00 on WFG2, M = 8"]


def test_the_page_and_the_summaries_of_the_small_version(tmp_path):
    findings = made_up(lambda cell: 1 + len(cell.algorithm), quick=True)
    findings.failures.append(Failure("WFG6", 3, "RVEA", [0], "<script>|"))
    content = report.sections(findings, running.minutes_by_part(tmp_path, findings.scope.parts))
    page = report.write_report(tmp_path / "report.html", findings, content).read_text(encoding="utf-8")
    text = report.write_summaries(tmp_path, findings, content).read_text(encoding="utf-8")
    for document in (page, text):
        assert "This is a small version" in document and "&lt;script&gt;" in document
        assert "reproduced" not in document
    pictures = list(tmp_path.glob("*.png"))
    assert len(pictures) == page.count("<img") == 5
    for picture in pictures:
        with Image.open(picture) as image:
            assert f"({picture.name})" in text and min(image.convert("RGB").getpixel((0, 0))) >= 250
    cells = pd.read_csv(tmp_path / "table1.csv").set_index(["problem", "algorithm"])
    assert cells.loc[("WFG6", "ThetaDEA"), ["mean", "sign", "printed"]].tolist() == [9, "worse", 0.23907]


def test_time_adds_up_only_where_runs_were_made(tmp_path, monkeypatch):
    clock = iter(range(0, 10_000, 60))
    monkeypatch.setattr(
        running, "time", type("Clock", (), {"perf_counter": clock.__next__, "process_time": int})
    )
    for part, name in [("maf", "a"), ("maf", "a"), ("water", "b"), ("delta", "c")]:
        with running.timed(tmp_path, part, MOTSP[0]):
            (tmp_path / f"{name}.npz").touch()
    with pytest.raises(KeyboardInterrupt), running.timed(tmp_path, "maf", MOTSP[0]):
        (tmp_path / "d.npz").touch()
        raise KeyboardInterrupt
    assert running.minutes_by_part(tmp_path, ["maf", "water"])["Wall minutes"].tolist() == [2, 1, 3]
