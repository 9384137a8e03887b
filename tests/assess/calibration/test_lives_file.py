import openpyxl
import pytest

from shm_daemon.assess.calibration.lives_file import read_lives
from shm_daemon.config.errors import InputError

EXPECTED = [(0.85, True, 0), (1.2, False, 0), (2.125, True, 0)]


def read(tmp_path, content, encoding="utf-8"):
    (path := tmp_path / "lives.csv").write_bytes(content.encode(encoding))
    return [(round(life.damage, 12), life.failed, life.initial_damage) for life in read_lives(path)]


@pytest.mark.parametrize(
    "text",
    [
        "damage,failed\n0.85,yes\n1.2,no\n2.125,yes\n",
        "Damage;Failed?\r\n0,85;TRUE\r\n1,2;FALSE\r\n2,125;True",
        "failed\tdamage D\nx\t.85\n\t1.2\nX\t2125e-3\n\t\n",
        "Rig 7: damage, and which failed\n\nSerial,Damage,Failed,Note\n"
        '#1,"0,85",1,"spalled,\nbadly"\n#2,"1,2",0\n#3,"2,125",1.0,,\n',
        "damage,failed\n85 %,failed\n120%,suspended\n# second batch\ndamage,failed\n212.5 %,Failed\n",
        "Damage [%];failed (y/n);type;pseudo damage\n85;y;a;1\n120;n;b;2\n212,5;y;c;3\n",
        "| damage | failed |\n|---|---|\n| 0.85 | yes |\n| 1.2 | not failed |\n| 2.125 | yes |\n",
        "damage   failed\n  0.85   x\n  1.2\n  2.125  x\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_lives_are_read_as_people_type_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == EXPECTED


def test_an_initial_damage_is_optional_for_each_row(tmp_path):
    assert read(tmp_path, "initial_damage,damage,failed\n,1,y\n0.5,2,n\n") == [(1, True, 0), (2, False, 0.5)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row names the columns"),
        ("damage,state\n1,yes\n", "no row names the columns"),
        ("damage,failed\n", "no rows below"),
        ("damage,failed\n1,yes\n2,maybe\n", "line 3: 'maybe' does not say"),
        ("damage,failed\n1,2\n", "line 2: '2' does not say"),
        ("damage,failed\n1,no\n2,\n", "line 3 does not say whether the screw failed, as line 2 does"),
        ("damage,failed\n,yes\n", "line 2, column 'damage': an empty cell is not a number"),
        ("damage,failed\nnan,yes\n", "'nan' is not a number"),
        ("damage,failed\n>2,no\n", "'>2' is not a number"),
        ("damage,failed\n-1,yes\n", "'-1' is no damage"),
        ("damage,failed\n1e999,yes\n", "'1e999' is no damage"),
        ("damage,failed\n0,yes\n", "line 2: a screw that failed without any wear"),
        ("damage,failed\n1,0,1\n", "line 2 has more cells"),
        ("damage;failed\n1,250 %;yes\n", "decimals or thousands"),
        ("damage,failed\n85 %,yes\n120,no\n", "line 3, column 'damage': '120' has no % sign"),
        ("damage A,damage B,failed\n1,2,yes\n", "'damage A' and 'damage B'"),
        ("id,damage,failed\na,1,x\nMean,1,\n", "line 3: 'Mean' is a summary"),
        ("damage,failed,qty\n1,no,20\n", "line 2 stands for several screws"),
        ("damage,failed,initial damage\n1,no,2\n", "line 2: the damage is below the initial"),
        ('damage,failed,note\n1,no,"open\n2,yes,\n', "Close the quote"),
        ("PK\x03\x04junk", "cannot read it as xlsx"),
    ],
)
def test_what_is_unclear_is_refused_by_row_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"lives\.csv: ") as refusal:
        read(tmp_path, text)
    assert cause in str(refusal.value)


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "lives.xlsx"
    book.active.append(["Plan", 1])
    sheet = book.create_sheet("Results")
    for row in (["Rig 7"], [], ["Damage [%]", "Failed"], [0.85, True], [120, False, "a remark"], [2.125, 1]):
        sheet.append(row)
    sheet["A4"].number_format = sheet["A6"].number_format = "0%"
    book.save(path)
    assert [(round(life.damage, 12), *life[1:]) for life in read_lives(path)] == EXPECTED
    book.copy_worksheet(sheet)["A5"] = 50
    book.save(path)
    with pytest.raises(InputError, match="--sheet with one of 'Results', 'Results Copy'"):
        read_lives(path)
    assert read_lives(path, "Results Copy")[1].damage == 0.5
