import tracemalloc

import numpy as np
import openpyxl
import pytest

import feml_zoo
from feml_zoo.data.curves import clean_curve

PLAIN = "Zeit (s),Prüfkraft (kN)\n0,-0.05\n0.5,1234.5\n1,\n1.5,2e-3\n"
VALUES = np.array([[0, 0.5, 1, 1.5], [-0.05, 1234.5, np.nan, 2e-3]])
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "plain": PLAIN,
    "european": EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "blanks": PLAIN.replace(",\n", ",NaN\n").replace(",", "   "),
    "declared": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("1234", "1.234"),
    "quoted thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "spaced thousands": EUROPEAN.replace("1234", "1\u00a0234"),
    "quoted commas": "\n".join(
        ",".join(f'"{c}"' for c in row.split(";")) for row in EUROPEAN.splitlines()
    ),
    "trailing": PLAIN.replace("\n", ",\n").replace("-0.05", "-.05"),
    "unit row": PLAIN.replace("Zeit (s),Prüfkraft (kN)", "Zeit,Prüfkraft\n(s),(kN)"),
    "bare units": PLAIN.replace("Zeit (s),Prüfkraft (kN)", '"Zeit","Prüfkraft"\n"s","kN"'),
    "brackets": PLAIN.replace("(", "[").replace(")", "]"),
    "commented header": "# made by a script\n# " + PLAIN,
    "preamble": 'Report\n"Width",6.02,"mm"\n"Date",13.03.2024\n\n' + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,\n"),
    "footer": PLAIN + "\nEnd of test\n",
    "summary": PLAIN + "Maximum,1234.5\n",
    "units twice": PLAIN.replace("(kN)\n", "(kN)\ns,kN\n"),
    "units in cells": "Zeit,Prüfkraft\n0 s,-0.05 kN\n0.5 s,1234.5 kN\n1 s,\n1.5 s,2e-3kN\n",
    "classic mac": PLAIN.replace("\n", "\r"),
}


def assert_clean(table):
    assert (table.names, table.units) == (["Zeit", "Prüfkraft"], ["s", "kN"])
    np.testing.assert_array_equal([table[0], table["Prüfkraft"]], VALUES)


def read(tmp_path, content, **options):
    (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return feml_zoo.read_table(tmp_path / "table", **options)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_numbers(form, encoding, tmp_path):
    assert_clean(read(tmp_path, FORMS[form].replace("\n", "\r\n").encode(encoding)))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["試験時間", "試験力の値"], "shift_jis"),
        (["Время испытания", "Нагрузка образца"], "cp1251"),
    ],
)
def test_legacy_code_pages(names, encoding, tmp_path):
    table = read(tmp_path, f"{','.join(names)}\n0,1.5\n1,2.5\n".encode(encoding))
    assert table.names == names and list(table[1]) == [1.5, 2.5]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Report"],
        [],
        ["Zeit", "Prüfkraft"],
        ["s", "kN"],
        *np.where(np.isnan(VALUES), None, VALUES).T.tolist(),
    ]:
        book.active.append([None, *row])
    book.create_sheet("notes").append(["nothing here"])
    book.save(tmp_path / "t.xlsx")
    assert_clean(feml_zoo.read_table(tmp_path / "t.xlsx"))
    book.copy_worksheet(book.active)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(feml_zoo.InputError, match="Set sheet"):
        feml_zoo.read_table(tmp_path / "t.xlsx")
    assert_clean(feml_zoo.read_table(tmp_path / "t.xlsx", sheet="Sheet"))


@pytest.mark.parametrize(
    ("text", "words", "option", "column"),
    [
        ("a;b\n1;1,234\n2;2,500\n", "Set decimal", {"decimal": ","}, [1.234, 2.5]),
        ("a;b\n1;1.234\n2;2.500\n", "Set decimal", {"decimal": ","}, [1234, 2500]),
        ("a,b\n1,2\n3,4\n\na,b\n5,6\n7,8\n", "Set block", {"block": 1}, [6, 8]),
        ("F\n1,5\n2,25\n", "decimal marks", {"delimiter": ";", "decimal": ","}, [1.5, 2.25]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, words, option, column, tmp_path):
    with pytest.raises(feml_zoo.InputError, match=words):
        read(tmp_path, text)
    assert list(read(tmp_path, text, **option)[-1]) == column


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2.5\n3,OVER\n5,6.5\n7,8.5\n", "Line 3 has 'OVER'"),
        ("a,b\n1,OVER\n3,4.5\n5,6.5\n7,8.5\n", "Line 2 has 'OVER'"),
        ("a,b\n1,2.5\n3,4.5\n5,6.5\n7,OVER\n", "Line 5 has 'OVER'"),
        ("a;b\n1;2,5\n3;4.5\n", "Line 3 has '4.5'"),
        ("a,b\n1,2.5\n3,4,5\n5,6.5\n", "Line 3 has 3 cells"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", "Line 3 has 2 cells"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", "Line 4 has 2 cells"),
        ("a,b\n1,2\n3,1e999\n5,6\n", "1e999"),
        ("a,b\n1,2 kN\n3,4 kN\n5,6 N\n", "Line 4 has '6 N'"),
        ("a,b (N)\ns,kN\n1,2\n3,4\n", "Keep one unit"),
        ("only words\n", "no numbers"),
        ("", "no numbers"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_faults_are_named_and_never_skipped(text, words, tmp_path):
    with pytest.raises(feml_zoo.InputError, match=words):
        read(tmp_path, text)


def test_text_columns_and_repeated_names(tmp_path):
    table = read(
        tmp_path,
        "When,State,F (N),F (kN)\n2024-03-13 10:00:01,run,1,2\n2024-03-13 10:00:02,hold,3,4\n",
    )
    assert list(table["F (kN)"]) == [2, 4]
    for key, words in (("When", "text, dates"), ("F", "all called"), ("Stat", "Did you mean")):
        with pytest.raises(feml_zoo.InputError, match=words):
            table[key]


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(feml_zoo.InputError, match="256 MiB"):
        feml_zoo.read_table(tmp_path / "huge")


@pytest.mark.parametrize(
    ("file", "column", "unit", "rows"),
    [
        ("zwick_english.TRA", "Standard force", "N", 3415),
        ("zwick_french.TRA", "Course standard", "mm", 2184),
        ("mts793_german_two_blocks.dat", "Ch 1 Prüfkraft", "kN", 327),
        ("shimadzu_agis.csv", "試験力", "N", 5598),
        ("instron_bluehill2_cyclic.csv", "Load", "N", 18011),
    ],
)
def test_real_machine_files(file, column, unit, rows, measurements):
    table = feml_zoo.read_table(measurements / "machine_exports" / file)
    assert table.units[table.index(column)] == unit and np.isfinite(table[column]).sum() == rows


ROWS = "".join(f"{i},{20 + i}\n" for i in range(12))
LOG = "".join(f"{i},03/02/19 08:{i:02}:00 AM,{20 + i},,\n" for i in range(1, 12))


@pytest.mark.parametrize(
    "text",
    [
        '"#","Date Time, GMT+01:00","T, °C (LGR S/N: 1)","Detached","End"\n'
        "0,03/02/19 07:59:00 AM,20,,\n"
        f"0,03/02/19 07:59:20 AM,,Logged,\n{LOG}12,03/02/19 09:00:00 AM,,Logged,Logged\n",
        f'"Mode","tension \0\0\0\0",1\n"No","T"\n"","°C"\n{ROWS}',
        f"“No”,“T (°C)”\n{ROWS}",
        f"No,T (°C)\n{ROWS}\nSummary\nNo,T (°C)\n12,31\n",
    ],
    ids=["events", "padding", "curly quotes", "summary"],
)
def test_what_loggers_put_around_a_table(text, tmp_path):
    (tmp_path / "log.csv").write_text(text, "utf-8")
    table = feml_zoo.read_table(tmp_path / "log.csv")
    assert table["T"][np.isfinite(table["T"])].tolist() == list(range(20, 32))
    assert table.units[table.index("T")] == "°C"
    assert bool(table.reading["other_blocks"]) == ("Summary" in text)


def test_nuls_within_a_number_are_not_padding(tmp_path):
    (tmp_path / "log.csv").write_text(f"No,T\n{ROWS}12,3\0\0\x002\n")
    with pytest.raises(feml_zoo.InputError, match="not a text file"):
        feml_zoo.read_table(tmp_path / "log.csv")


@pytest.mark.parametrize(("title", "unit", "last"), [("e (%)", "%", 100), ("e", "1", 1)])
def test_cells_that_show_a_percentage(title, unit, last, tmp_path):
    book = openpyxl.Workbook()
    book.active.append([title, "literal (%)"])
    for row, share in enumerate(np.linspace(0, 1, 9), 2):
        book.active.append([share, share])
        book.active.cell(row, 1).number_format = "0.0%"
        book.active.cell(row, 2).number_format = '0.0"%"'
    book.save(tmp_path / "a.xlsx")
    table = feml_zoo.read_table(tmp_path / "a.xlsx")
    assert (table.units[0], table[0][-1], table[1][-1]) == (unit, last, 1)


def test_a_long_table_takes_a_few_times_its_size(tmp_path):
    rows = 600_000
    text = "Rig 4\n\nt (s);F (kN)\n" + "".join(f"{i},5;{i % 97},25\n" for i in range(rows))
    (tmp_path / "a.csv").write_text(text + "End of test\n")
    tracemalloc.start()
    table = feml_zoo.read_table(tmp_path / "a.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(table["t"], np.arange(rows) + 0.5) and peak < 14 * len(text)
    assert (table.reading["last_line"], table.reading["lines_after"]) == (rows + 3, 1)


def test_a_dash_keeps_the_unit_in_the_name_and_chinese_is_not_korean(tmp_path):
    (tmp_path / "a.csv").write_bytes("位移,应力 (kN)\nmm,-\n1.0,2.0\n2.0,3.0\n".encode("gbk"))
    table = feml_zoo.read_table(tmp_path / "a.csv")
    assert (table.names, table.units) == (["位移", "应力"], ["mm", "kN"])


def test_thinning_averages_the_noise_and_follows_a_bend():
    x = np.linspace(0, 1, 50_000)
    noisy = 300 * np.tanh(20 * x) + np.random.default_rng(0).normal(0, 3, len(x))
    kept, force = clean_curve(x, noisy).thinned(150)
    misses = (force - 300 * np.tanh(20 * kept))[1:-1]
    assert abs(misses.mean()) < 0.15 and misses.std() < 1
