import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aadjax._csv import write_csv
from aadjax.analysis.reading import delimited, read_fronts, read_results
from aadjax.analysis.reading.number_text import readings
from aadjax.core.errors import AadjaxWarning, InputError
from tests.analysis.synthetic_study import HOSTILE

pytestmark = pytest.mark.filterwarnings("error::aadjax.core.errors.AadjaxWarning")

F = [[0.25, -1.5, 1200.125], [0.5, 2e-07, 3.0], [1.0, 0.75, 0.125]]
BARE = "".join(",".join(map(str, row)) + "\n" for row in F)
RESULTS = """problem,n_obj,algorithm,seed,igd
DTLZ2,3,AAD,0,0.0541
DTLZ2,3,AAD,1,0.0552
DTLZ2,3,θ-DEA,0,1.125
WFG4,5,θ-DEA,1,2.5e-05
"""

LAYOUTS = {
    "clean": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: "  " + text.replace(",", "   ").replace("\n", " \n "),
    "tabs and spaces": lambda text: text.replace(",", " \t"),
    "padded commas": lambda text: text.replace(",", " , "),
    "commas and tabs": lambda text: text.replace(",", ",\t"),
    "decimal commas, semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "decimal commas, tabs": lambda text: text.replace(",", "\t").replace(".", ","),
    "decimal commas, spaces": lambda text: text.replace(",", " ").replace(".", ","),
    "decimal commas, quoted": lambda text: (
        '"' + text.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1]
    ),
    "declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "typeset minus": lambda text: text.replace(",-", ",−"),
}
SURROUNDINGS = {
    "nothing": lambda text: text,
    "title": lambda text: "Results\n\n" + text,
    "comments": lambda text: "# made on 3 May; 20 runs, 2 problems\n" + text + "\n# end",
    "blank rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def clean_results():
    return pd.read_csv(io.StringIO(RESULTS))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_like_a_clean_file(saved, layout):
    for surround in SURROUNDINGS.values() if layout != "declared separator" else [str]:
        table = read_results(saved(surround(LAYOUTS[layout](RESULTS))))
        pd.testing.assert_frame_equal(table, clean_results())
        for header in ("", "f1,f2,f3\n", "Cost,Mass,Drag\n"):
            (front,) = read_fronts(saved(surround(LAYOUTS[layout](header + BARE))))
            assert front.f.tolist() == F


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(saved, encoding):
    pd.testing.assert_frame_equal(read_results(saved(RESULTS.encode(encoding))), clean_results())


@pytest.mark.parametrize(
    "text",
    [
        "Study of 2024, final,,,\n,,,,\n" + RESULTS,
        "Exported,2024\nRuns,20\n" + RESULTS,
        RESULTS.replace("problem,n_obj,algorithm,seed,igd", "Instance,M,METHOD,Run,IGD"),
        RESULTS.replace("DTLZ2,3,AAD,1", "dtlz2,3.0,aad ,1.0"),
        RESULTS.replace("WFG4", RESULTS.splitlines()[0] + "\nWFG4"),
        clean_results().to_csv(),
        clean_results().set_axis(range(1, 5)).to_csv(sep=" ", index_label=False),
    ],
)
def test_tables_of_other_tools(saved, text):
    pd.testing.assert_frame_equal(read_results(saved(text)), clean_results())


def test_a_row_per_indicator_is_spread_over_columns(saved):
    text = "Algorithm,Problem,IndicatorName,ExecutionId,IndicatorValue\n"
    table = read_results(saved(text + "B,P,HV,0,0.7\nB,P,IGD+,0,0.1\nA,P,HV,0,0.6\nA,P,IGD+,0,0.2\n"))
    assert table[["algorithm", "hv", "igd_plus"]].to_numpy().tolist() == [["B", 0.7, 0.1], ["A", 0.6, 0.2]]


def test_what_had_to_be_guessed_is_said(saved):
    headless = RESULTS.partition("\n")[2]
    with pytest.warns(AadjaxWarning, match="read as problem,n_obj,algorithm,seed,igd"):
        pd.testing.assert_frame_equal(read_results(saved(headless)), clean_results())
    with pytest.warns(AadjaxWarning, match="read as algorithm,problem,hv"):
        assert read_results(saved("A,ZDT1,0.5\n"), indicator="hv").loc[0, "algorithm"] == "A"
    assert read_results(saved(headless), columns=list(clean_results())).equals(clean_results())
    with pytest.warns(AadjaxWarning, match="line 2: not UTF-8"):
        assert read_results(saved("algorithm,igd\nPérez,0.5\n".encode("cp1252"))).algorithm[0] == "Pérez"
    with pytest.warns(AadjaxWarning, match="line 4: 'Done' is taken for a note"):
        assert read_fronts(saved(BARE + "Done\n"))[0].f.tolist() == F
    with pytest.warns(AadjaxWarning, match="sign of constraints"):
        assert read_fronts(saved("a,b,g1\n1,2,3\n"))[0].f.tolist() == [[1, 2]]


def test_names_and_gaps_survive_our_own_csv(saved):
    names = [*HOSTILE, "None", "#1", "a;b", 'say "x", y']
    rows = [(name, 2**63 + 1, np.nan if name == "None" else 1 / 3) for name in names]
    table = read_results(saved(write_csv(None, ["algorithm", "seed", "igd"], rows)))
    np.testing.assert_equal(list(table.itertuples(index=False, name=None)), rows)


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\xa0234,5", 1234.5), ("1'234", 1234), ("1.5D-2", 0.015)],
)
def test_spellings_of_a_number(cell, value):
    assert set(readings(cell).values()) == {value}


def test_the_file_says_what_a_separator_of_thousands_is(saved):
    assert read_fronts(saved("0,5;40.000\n1,250;2.000\n"))[0].f.tolist() == [[0.5, 40000], [1.25, 2000]]
    assert read_fronts(saved("0.5;40,000\n1.250;2,000\n"))[0].f.tolist() == [[0.5, 40000], [1.25, 2000]]


@pytest.mark.parametrize(
    ("text", "options", "names", "f"),
    [
        ("x1,x2,F2,F1,violation\n7,8,2,1,0\n", {}, ["F1", "F2"], [[1, 2]]),
        ("x1,cost,mass,drag,violation\n7,1,2,3,0\n", {}, ["cost", "mass", "drag"], [[1, 2, 3]]),
        ("alloy,width,cost,mass,violation\nsteel,7,1,2,0\n", {"n_obj": 2}, ["cost", "mass"], [[1, 2]]),
        ("width,cost,mass,violation\n7,1,2,0\n", {"columns": ["MASS", "cost"]}, ["mass", "cost"], [[2, 1]]),
        ("7 8 1 2\n", {"columns": ["3-4"]}, ["f1", "f2"], [[1, 2]]),
        ("label,x,y\nfirst,1,2\n", {}, ["x", "y"], [[1, 2]]),
        ("# cost mass\n1 2\n", {}, ["cost", "mass"], [[1, 2]]),
        (",0,1\n0,0.5,2.5\n", {}, ["f1", "f2"], [[0.5, 2.5]]),
        ("0,1\n1,0\n", {}, ["f1", "f2"], [[0, 1], [1, 0]]),
    ],
)
def test_which_columns_are_objectives(saved, text, options, names, f):
    (front,) = read_fronts(saved(text), **options)
    assert (front.objective_names, front.f.tolist()) == (names, f)


def test_variables_of_our_own_files_may_have_any_name(saved):
    path = saved("method,m,D,d,violation\nweld,1,2,3,0\nglue,4,5,6,0\n")
    (front,) = read_fronts(path, n_obj=3)
    assert (front.objective_names, len(front.f)) == (["m", "D", "d"], 2)
    assert read_fronts(path, columns=["d", "D"])[0].f.tolist() == [[3, 2], [6, 5]]


def test_seeds_are_never_pooled(saved):
    first, second = read_fronts(saved("seed,x1,f1,f2,violation\n4,9,1,2,0\n0,9,3,4,0.5\n4,9,5,6,0\n"))
    assert (first.run, first.f.tolist()) == ({"seed": "4"}, [[1, 2], [5, 6]])
    assert (second.run, second.violation.tolist()) == ({"seed": "0"}, [0.5])


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (read_fronts, "", "is empty"),
        (read_fronts, "just words\n", "no rows of numbers"),
        (read_fronts, "mass\tcost\n", "no rows of numbers"),
        (
            read_fronts,
            "X1,X2,set\n.1,.9,1\n.2,.7,1\n.3,.6,2\n",
            "Not taken for objectives: set, X1, X2. .*--columns",
        ),
        (read_fronts, b"PK\x03\x04", "workbook"),
        (read_fronts, BARE.encode("utf-16")[:-1], "cut short"),
        (read_fronts, "1,234;2,345\n3,456;1,000\n", "line 1, column 1: '1,234' may be 1.234 or 1234"),
        (read_fronts, "0.5;0.25\n1,234;0.75\n", "line 2, column 1: '1,234' may be"),
        (read_fronts, "f1,f2\n0,5,0,25\n", "line 2: 4 cells.*decimal commas"),
        (read_fronts, "0,5,1,025\n0,75,0,5\n", "both separators and decimal marks"),
        (read_fronts, BARE + "0.5,0.5\n", "line 4: 2 cells"),
        (read_fronts, "0.5,0.5\n" + BARE, "line 1: 2 cells"),
        (read_fronts, "#DIV/0!,1,2\n" + BARE, "line 1, column 1: '#DIV/0!' is not a number"),
        (read_fronts, "a,b,c\n(1.5),1,2\n(2.5),3,4\n", "column 'a'.*not a number"),
        (read_fronts, "0,1,2\n" + BARE, "header or a solution"),
        (read_fronts, "1,0.5,0.1\n2,0.4,0.2\n3,0.3,0.3\n", "row numbers"),
        (read_fronts, "width,cost,mass,violation\n7,1,2,0\n", "--columns"),
        (read_fronts, "f1,f2,CV\n1,2,-3\n", "cannot be negative"),
        (read_fronts, "f1,F1\n1,2\n", "two columns named 'f1'"),
        (read_results, RESULTS + "WFG4,,,,0.3\n", "line 6, column 'algorithm': empty"),
        (read_results, RESULTS.replace("0.0552", "5.5e-2 (1e-3)"), "line 3, column 'igd'"),
        (read_results, RESULTS.replace("AAD,1", '"AAD,1'), "line 3: a stray quotation mark"),
        (read_results, RESULTS.replace(",", " ").replace("-DEA", " DEA"), "Quote names"),
        (read_results, "problem,AAD,RVEA\nP,0.1,0.2\n", "no column 'algorithm'"),
        (read_results, "A,B,0.5\n", "no header.*--columns"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(saved, read, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_a_missing_or_huge_file_is_refused(saved, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="Cannot read"):
        read_fronts(tmp_path / "absent.csv")
    monkeypatch.setattr(delimited, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than"):
        read_fronts(saved(BARE))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False)] * 3), min_size=1, max_size=5),
    st.sampled_from(sorted(LAYOUTS)),
)
def test_any_numbers_read_back_exactly(tmp_path_factory, rows, layout):
    rows = [(0.5, 0.5, 0.5), *rows]
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(LAYOUTS[layout](write_csv(None, ["f1", "f2", "f3"], rows)), encoding="utf-8")
    assert read_fronts(path)[0].f.tolist() == list(map(list, rows))


def test_any_text_is_read_or_refused(saved):
    warnings.simplefilter("ignore", AadjaxWarning)
    rng = np.random.default_rng(0)
    pieces = [*',,,;; \t"#-\n\n\n\n', "0", "1", "0.5", "nan", "f1", "f2", "algorithm", "seed", "violation"]
    refused = 0
    for _ in range(1000):
        path = saved("".join(rng.choice(pieces, rng.integers(1, 25))))
        for read in (read_fronts, read_results):
            try:
                read(path)
            except InputError as error:
                assert str(path) in str(error)
                refused += 1
    assert 0 < refused < 2000
