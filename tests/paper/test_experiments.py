import pytest

import aadjax as aad
from aadjax.core.algorithm import options
from aadjax.operators.directions import two_layer
from aadjax.paper import experiments, published
from aadjax.paper.experiments import PARTS, VARIANTS, make_scope

CELLS = {cell for cells in PARTS.values() for cell in cells}


def test_the_printed_table_has_the_papers_tallies():
    rivals = ["ARNSGA3", "MultiGPO", "CARV-MOEA", "ThetaDEA"]
    assert list(map(published.tally, rivals)) == [(5, 36, 3), (14, 30, 0), (8, 30, 6), (7, 24, 13)]
    assert len(experiments.TABLE1) == 44
    assert len(experiments.TABLE1 + experiments.MAF) == sum(published.BEST_OF_84.values()) == 84


def test_every_population_is_a_lattice_and_every_variant_is_used():
    for instance in {cell.instance for cell in CELLS}:
        assert len(two_layer(instance.pop_size, instance.n_obj)) == instance.pop_size
        assert instance.problem in aad.problems.names()
    assert {cell.algorithm for cell in CELLS} == set(VARIANTS)


def test_variants_differ_and_keep_the_papers_variation():
    assert len(set(VARIANTS.values())) == len(VARIANTS)
    for label, algorithm in VARIANTS.items():
        assert label.split()[0] == algorithm.name
        assert algorithm.variation == aad.Genetic(eta_m=20 if "eta_m=20" in label else 30, retries=0)


def test_an_ablation_changes_one_switch_and_every_switch_is_covered():
    base = options(VARIANTS["AAD"])
    changed = set()
    for label in experiments.ABLATIONS:
        ((switch, value),) = options(VARIANTS[label]).items() - base.items()
        assert label == f"AAD {switch}={value}"
        changed.add(switch)
    assert changed == set(base) - {"pop_size", "variation", "directions", "delta", "rank_penalty"}


def test_shared_runs_are_counted_once():
    assert make_scope(["table1"]).n_runs == 44 * 8 * 20
    assert make_scope(["Table1", "ablation"]).n_runs == 44 * 16 * 20
    assert make_scope(["table1", "maf", "figures"]).n_runs == make_scope(["table1", "maf"]).n_runs


def test_the_small_version_is_a_subset_of_every_part():
    quick = make_scope(quick=True)
    assert all(set() < set(quick.parts[part]) < set(cells) for part, cells in PARTS.items())


def test_a_misspelt_part_suggests_the_nearest():
    with pytest.raises(aad.InputError, match="Did you mean 'motsp'"):
        make_scope(["mostp"])
