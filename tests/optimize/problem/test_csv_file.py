import pytest

from noisysimplex.optimize.problem.csv_file import read_csv

ROWS = [{"site": "Köln", "docks": 2, "speed": 1.5}, {"site": "Brno", "docks": 1200, "speed": 2.0}]
PLAIN = "site,docks,speed\nKöln,2,1.5\nBrno,1200,2\n"
GERMAN = "site;docks;speed\r\nKöln;2;1,5\r\nBrno;1.200;2\r\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_csv(path, **options).records()

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        GERMAN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", " , "),
        "sep=;\n" + GERMAN,
        "Layouts, March;;\n;;\n" + GERMAN + ";;\n\n",
        ',site,docks,speed,\n0,Köln,2.0,"1.5",\n\n1,Brno,"1,200.00",2e0,\n',
        'site,docks,speed\nKöln,2,"1,5"\nBrno,1\u00a0200,200%\n',
    ],
)
def test_every_way_of_saving_gives_the_same_rows(read, content):
    rows = read(content)
    assert rows == ROWS
    assert [type(cell) for cell in rows[1].values()] == [str, int, float]


def test_a_code_page_is_guessed_aloud_or_named(read):
    with pytest.warns(UserWarning, match="Windows-1252.*line 2.*Köln"):
        assert read(GERMAN.encode("cp1252")) == ROWS
    assert read("site\nПермь\n".encode("cp1251"), encoding="cp1251") == [{"site": "Пермь"}]


def test_one_column_with_decimal_commas(read):
    assert read("rate\n1,5\n2,25\n") == [{"rate": 1.5}, {"rate": 2.25}]


def test_codes_stay_text_and_gaps_are_none(read):
    assert read("code,note\n007,\nA,new\n") == [
        {"code": "007", "note": None},
        {"code": "A", "note": "new"},
    ]


def test_a_doubtful_number_needs_its_decimal_mark(read):
    with pytest.raises(ValueError, match=r"1\.200 in line 2 may be thousands"):
        read("a;b\n1.200;3\n")
    assert read("a;b\n1.200;3\n", decimal=",") == [{"a": 1200, "b": 3}]
    assert read("a;b\n1.200;3\n", decimal=".") == [{"a": 1.2, "b": 3}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "row of column names"),
        ("a,b\nx,\ny,2\n", r"nothing in row 1, column 'b' \(line 2\)"),
        ("1,2\n3,4\n", "line 1 must name the columns"),
        ("a,a\n1,2\n", "two columns are named 'a'"),
        ("a,b\n1,2\n1,5,2\n", "line 3 has 3 cells for 2 columns"),
        ("a,,b\n1,2,3\n", "column 2 has values"),
        ("a;b\n1,5;2.5\n", "both decimal marks"),
        ("a,b\nx,2\nTotal,2\n", "line 3 holds totals"),
        (b"PK\x03\x04...", "workbook"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
