from aadjax._text import aligned, counted, folded


def test_columns_line_up_on_a_screen_and_a_name_cannot_break_its_row():
    assert aligned([["質量", "1"], ["a\nb", "22"]], " ") == " 質量  1\n a b   22"


def test_names_and_counts():
    assert folded("NSGA-III") == folded("nsga_iii ") == "nsgaiii"
    assert [counted(n, "run") for n in (0, 1, 1200)] == ["0 runs", "1 run", "1,200 runs"]
