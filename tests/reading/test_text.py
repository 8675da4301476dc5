import codecs
import itertools

import numpy as np
import pytest

from altlib.reading import read_life_data, tables


@pytest.fixture
def read(tmp_path):
    """Read text in which a slash with spaces round it ends a line."""

    def read_text(text, **keywords):
        path = tmp_path / "test.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.replace(" / ", "\n").encode())
        return read_life_data(path, **keywords)

    return read_text


def rows(data):
    return [tuple(row) for row in data.to_frame().itertuples(index=False)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_encodings_delimiters_titles_and_line_ends(read, encoding):
    dialects = [",.", ";,", ";.", "\t.", "\t,", "|."]
    titles = ["", "Time to failure, lot 7\n\nSample size,5\n", "# Prüfung; 2024\n"]
    for (delimiter, mark), title, end in itertools.product(dialects, titles, ["\n", "\r\n", "\r"]):
        body = "TIME (h)_ Status _Qty_Temp (°C)\n10^5_F_1_150\n___\n\n2000_s_4_172^5\n"
        text = (title + body.replace("_", delimiter).replace("^", mark)).replace("\n", end)
        assert rows(read(text.encode(encoding))) == [(10.5, True, 1, 150), (2000, False, 4, 172.5)]


def test_random_tables_survive_a_round_trip(read):
    rng = np.random.default_rng(1)
    for _ in range(30):
        time, failed = 10 ** rng.uniform(-9, 12, 8), rng.random(8) < 0.5
        count, stress = rng.integers(1, 50, 8), rng.normal(0, 100, 8)
        expected = list(zip(time, failed, count, stress, strict=True))
        text = "Cycles;Censored;Count;kV" + "".join(
            f"\n{t};{not f};{n};{s}" for t, f, n, s in expected
        )
        assert rows(read(text.replace(".", rng.choice([".", ","])))) == expected


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("time,status / 10,1 / 20,0", {}),
        ("Hours,Event / 10,1.0 / 20,0.0", {}),
        ("TimeToFailure,isFailed / 10,TRUE / 20,FALSE", {}),
        ("life_h,Failed (Y/N) / 10,y / 20,N", {}),
        ("t (s),failed / 10,T / 20,F", {}),
        ("time,censored / 10,0 / 20,1", {}),
        ("time,Censored? / 10,F / 20,T", {}),
        ("time,censored / 10,F / 20,S", {}),
        ("time,censored / 10,Failed / 20,Right-censored", {}),
        ("time,Suspended (1/0) / 10,0 / 20,1", {}),
        ("time,Status (0=failed) / 10,0 / 20,1", {}),
        ('time,"Censor (1 = censored, 0 = failed)" / 10,0 / 20,1', {}),
        ("time,failed,censored / 10,1,0 / 20,0,1", {}),
        ("Number in State,State F or S,State End Time / 1,F,10 / 1,S,20", {}),
        ("Running hours,Current status / 10,F / 20,S", {}),
        ("time / 10 / 20+", {}),
        ("time,status / 10,F / > 20,S", {}),
        ("time / 10 h / 20 h+", {}),
        ("time,status / (h), / 10,1 / 20,0", {}),
        ("sep=; / time;status / 10;1 / 20;0", {}),
        (',time,status / "1",10,1 / "2",20,0', {}),
        ('Unit No.,Date,Hours,State,Notes / 7,2024-01-02,10,F,"a,\nb" / 9,,20,S,not failed', {}),
        ("Start time,Hours,Status / 08:00,10,F / 09:30,20,S", {}),
        ("time,units,status / 10,hours,F / 20,hours,S", {}),
        ("time,status / 10,2 / 20,1", {"codes": {1: "censored", 2: "failed"}}),
        ("time,status / 10,x / 20,", {"codes": {"X": "failed", "": "censored"}}),
        ("time,cens / 10,1 / 20,0", {"failed": "cens"}),
        ("time,status / 10,0 / 20,1", {"censored": "STATUS"}),
        ("Dauer;Ausfall / 10;WAHR / 20;FALSCH", {"time": "Dauer", "failed": "Ausfall"}),
        ("time,status,oven / 10,1,3 / 20,0,4", {"ignore": "oven"}),
        ("id,time / a,10 / b,20+ / Total,30", {"skip_rows": [4]}),
        ("Часы;status\n10;F\n20;S".encode("cp1251"), {"time": "часы", "encoding": "cp1251"}),
    ],
)
def test_ways_to_write_one_failure_and_one_survivor(read, text, keywords):
    assert rows(read(text, **keywords)) == [(10, True, 1), (20, False, 1)]


@pytest.mark.parametrize(
    "name", ["Temp (°C)", "kV", "Voltage", "T [K]", "temp_c", "Ramp rate (V/h)", "Frequency (Hz)"]
)
def test_names_for_the_stress(read, name):
    assert read(f"Time at stress,{name} / 10,30 / 20,40").levels == (30, 40)


@pytest.mark.parametrize(
    ("text", "keywords", "times"),
    [
        ("time,status / 1.234,1 / 900,1", {}, [1.234, 900]),
        ("time;status / 1,234;1 / 0,500;1", {}, [1.234, 0.5]),
        ("time;status / 1.234;1 / 2.000,5;1", {}, [1234, 2000.5]),
        ('time,status / "1,234",1 / 2.5,1', {}, [1234, 2.5]),
        ("time;status / 1 234;1 / 1'000'000;1", {}, [1234, 1e6]),
        ("time;status / 1.234;1", {"decimal": ","}, [1234]),
        ("time;status / 1.234;1", {"decimal": "."}, [1.234]),
        ("time / 1,5 / 2,5", {"decimal": ","}, [1.5, 2.5]),
        ("Time, h;status / 1,5;1 / 2,5e3;1", {}, [1.5, 2500]),
    ],
)
def test_decimal_and_thousands_marks(read, text, keywords, times):
    assert read(text, **keywords).time.tolist() == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time;status / 900;1 / 1.234;1", "row 3.*decimal="),
        ('time,status / 900,1 / "1,234",1', "row 3.*decimal="),
        ("time;status / 1,5;1 / 2.5;1", "row 3.*one mark"),
        ("time,status / 900,1 / 1,234,1", "row 3 has more cells"),
        ("time / 10,1 / 20,0", "row 2 has more cells"),
        ("Title /  / time,status / 10,1 / 20,2", "row 5.*codes="),
        ("time,status / 10,1 / 20,", "empty in row 3.*codes="),
        ("time,status / 10,1 / 20,F", "row 3.*codes="),
        ("time,failed / 10,F / 20,F", "row 2.*codes="),
        ("time,cens / 10,1 / 20,0", "row 2.*failed='cens'.*censored='cens'"),
        ("time,result / 10,1 / 20,0", "failed='result'"),
        ("time,not failed / 10,1 / 20,0", "censored='not failed'"),
        ("time,Status (0 is failed) / 10,1 / 20,0", "does not say which value"),
        ("time,failed,censored / 10,1,0 / 20,1,1", "row 3.*disagrees"),
        ("time,status,status / 10,F,F / 20,F,S", "row 3.*disagrees"),
        ("time,status / 10+,F", "row 2.*is a failure"),
        ("time,flag / 10,1 / 20,0", "row 2.*failed='flag'.*ignore="),
        ("time, / 10, / 20,*", "row 3.*may be the status"),
        ("time,comment / 10,crack / 20,still running", "row 3.*may be the status"),
        ("time,Notes / 10, / 20,test ended", "row 3.*may be the status"),
        ("time,x / 10, / 20,s", "row 3.*may be the status"),
        ("time,Failure mode / 10,crack / 20,", "may be the status"),
        ("time,status,removed / 10,1,0 / 20,1,3", "failures or survivors"),
        ("time,status,Kpl / 10,1,1 / 20,0,5", "count='Kpl'"),
        ("n,time,status / 1,10,1 / 2,20,0", "count='n'"),
        ("time,status,x / 10,1,1.5 / 20,0,2.5", "stress='x'"),
        ("time,status,group / 10,1,use / 20,0,use / 5,1,hot", "stress='group'"),
        ("Hours,Cycles / 10,85", "'Hours', 'Cycles'.*time="),
        ("time,stress / 10,85 / 20,", "empty in row 3"),
        ("time,unit / 10,h / 20,min", "row 3.*more than one unit"),
        ("time / 10 h / 20 min", "row 3.*unit differs"),
        ("time,status / 10,1 / 0,1", "row 3.*positive"),
        ("time,status / n/a,1 / 10,1", "'n/a' in row 2"),
        ("time,status / 10,1 / 1e999,1", "row 3.*finite"),
        ("time,qty / 10,1 / 20,1.5", "row 3.*whole number"),
        ("id,time / a,10 / b,20 / Total:,30", r"summary.*skip_rows=\[4\]"),
        ("time,status / 10,1 / Checked in May", r"skip_rows=\[3\]"),
        ("time,status / 10,1 / time,status / 20,0", r"skip_rows=\[3\]"),
        ("5,1 / time,status / 10,1", "row 1 looks like data"),
        ('time,note / 10,"open / 20,x', "row 2.*quote"),
        ('time,status,note / 10,F,"open / 20,F,x / 30,S,5"', "row 2.*quote.*rows that follow"),
        ("time,status / 2024-01-02,1", "row 2.*dates"),
        ("time,status / 12:30:00,1", "row 2.*clock"),
        ("10,1 / 20,0", "add a header row"),
        ("time,status", "no rows"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (b"\x89PNG" + bytes(100), "neither text"),
        (codecs.BOM_UTF16_LE + b"t\0i", "encoding="),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"stress": "kV"}, "'kV' is not a column; the columns are 'time', 'status'"),
        ({"time": "hours"}, "'hours' is not a column"),
        ({"failed": "status", "censored": "status"}, "not both"),
        ({"time": "time", "count": "time"}, "two roles"),
        ({"codes": {1: True}}, "codes must map"),
        ({"codes": {0: "failed"}}, "row 2.*codes="),
        ({"decimal": ";"}, "decimal must be"),
        ({"sheet": "Data"}, "not a workbook"),
        ({"encoding": "nonsense"}, "encoding="),
    ],
)
def test_bad_keywords(read, keywords, message):
    with pytest.raises(ValueError, match=message):
        read("time,status / 10,1 / 20,0", **keywords)


def test_naming_one_of_two_stresses_settles_it(read):
    assert rows(read("time,Temp,kV / 10,85,3", stress="kV")) == [(10, True, 1, 3)]


def test_naming_the_status_does_not_lose_a_tally_of_survivors(read):
    with pytest.raises(ValueError, match="'censored' seems to list or count"):
        read("time,failed,censored / 10,1,3 / 20,1,0", failed="failed")


def test_size_limits(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(tables.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="200,000,000 bytes"):
        read_life_data(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="20,000,000 cells"):
        read(b"time,status\n" + b"1,1\n" * 10_000_001)
