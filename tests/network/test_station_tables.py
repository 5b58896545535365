"""Lists of APs and UEs in CSV files and workbooks."""

import zipfile

import numpy as np
import openpyxl
import pytest

from cellfree_gym.network import Scenario, read_aps, read_ues

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ("=1+1", "<b>", "007", "Käfig 3")
PLACES = [[4.5, 15], [12.25, 26], [60, 0], [1, 2]]
HEADER = ["Name", "X (m)", "Y (m)", "Direction", "Demand"]
ROWS = [
    [name, *place, way, demand]
    for name, place, way, demand in zip(
        NAMES, PLACES, ("up", "UL", "down", "DL"), (20, 2.5, 0.5, 0), strict=True
    )
]
APS = [["AP", "x", "y", "z"], ["north", 10, 20, 8], ["south", 50, 5, 8]]


def check(ues):
    assert ues.names == NAMES
    np.testing.assert_array_equal(ues.positions, PLACES)
    assert ues.uplink.tolist() == [True, True, False, False]
    np.testing.assert_allclose(ues.demands_mbps, [20, 2.5, 0.5, 0])


@pytest.fixture
def text(tmp_path):
    def write(content, encoding="utf-8"):
        (tmp_path / "list.csv").write_bytes(content.encode(encoding))
        return tmp_path / "list.csv"

    return write


@pytest.fixture
def workbook(tmp_path):
    """`edits` replace bytes in the saved file, to give it what only a spreadsheet program writes."""

    def write(sheets, formats=(), edits=()):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        for cell, form in formats:
            sheet[cell].number_format = form
        book.save(tmp_path / "raw.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "raw.xlsx") as raw,
            zipfile.ZipFile(tmp_path / "list.xlsx", "w") as out,
        ):
            for name in raw.namelist():
                content = raw.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
                for old, new in edits:
                    content = content.replace(old, new)
                out.writestr(name, content, zipfile.ZIP_DEFLATED)
        return tmp_path / "list.xlsx"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        "name,x,y,direction,demand_mbps\n=1+1,4.5,15,up,20\n<b>,12.25,26,UL,2.5\n007,60,0,down,.5\nKäfig 3,1,2,DL,0",
        "Halle 2;;\r\n\r\nGerät;X;Y;Richtung;Bedarf [kbit/s]\r\n=1+1;4,5;15;Senden;20000\r\n;;\r\n"
        "<b>;12,25;26;Uplink (UL);2,5 Mbit/s\r\n007;60;0;Down-link;500\r\nKäfig 3;1;2;receive;-",
        "ID\tUE name\tUE x\tUE y\tUplink\tFrame rate\tStatus\tVideo\n1\t=1+1\t4.5\t15\tyes\t25\tup\t20Mbps\n"
        "2\t<b>\t12.25\t26\t1\t25\tdown\t2.5 Mb/s\n3\t007\t60\t0\tFALSE\t30\tup\t500 kbps\n"
        "4\tKäfig 3\t1\t2\tno\t5\tup\t0",
        "name,x,y,UL/DL,rate,unit\n=1+1,4.5,15,tx,.02,Gbit/s\n<b>,12.25,26,U,2.5,MBPS\n007,60,0,rx,500,kbit/s\n"
        "Käfig 3,1,2,D,none,",
        "name,x,y,link,demand\n,m,m,,kbit/s\n=1+1,4.5,15,up,2e4\n<b>,12.25,26,up,2500\n007,60,0,down,500\n"
        "Käfig 3,1,2,down,0",
    ],
    ids=["plain", "german", "inventory", "column of units", "row of units"],
)
def test_ues_in_a_text(text, content, encoding):
    check(read_ues(text(content, encoding)))


def test_one_workbook_holds_the_aps_the_ues_and_more(workbook):
    notes, old = [["Name", "Phone"], ["Ann", "12"]], [HEADER, ROWS[0]]
    path = workbook(
        {"Notes": notes, "Access points": APS, "hidden": old, "Cameras": [["Hall 2"], [], HEADER, *ROWS]}
    )
    check(read_ues(path))
    assert read_aps(path).names == ("north", "south")
    scenario = Scenario(ap_positions=path, ue_positions=path, area_side=60)
    assert (scenario.ap_positions, scenario.num_uplink_ues) == (((10, 20, 8), (50, 5, 8)), 2)


def test_cells_count_as_a_spreadsheet_shows_them(workbook):
    rows = [HEADER, [NAMES[0], "4,5", "=3*5", "up", "20"], ROWS[1], [7, 60, "=1-1", "down", 500], ROWS[3]]
    results = [
        (b"3*5</f><v>", b"3*5</f><v>15"),
        (b"1-1</f><v>", b"1-1</f><v>0"),
        (b'fullCalcOnLoad="1"', b""),
    ]
    check(read_ues(workbook({"UEs": rows}, [("A4", "000"), ("E4", '0\\ "kbit/s"')], results)))


@pytest.mark.parametrize("edits", [[], [(b"</f><v>", b"</f><v>0")]])
def test_a_formula_without_its_result_is_named(workbook, edits):
    with pytest.raises(ValueError, match=r"row 2 of the sheet 'APs': y .*'=3\*5'.*save it again"):
        read_aps(workbook({"APs": [["x", "y"], [1, "=3*5"]]}, edits=edits))


@pytest.mark.parametrize(
    ("sheets", "edits", "cause"),
    [
        ({"Hall 1": APS, "Hall 2": APS}, [], "'Hall 1', 'Hall 2'.*name it APs"),
        ({"APs": []}, [], "is empty"),
        ({"APs": APS}, [(b"</row>", b"</ro")], "damaged"),
        ({"APs": APS}, [(b"<sheetData>", b"<sheetData>" + b" " * 2**22)], "MiB of cells"),
    ],
)
def test_bad_workbooks_name_the_cause(workbook, sheets, edits, cause):
    with pytest.raises(ValueError, match=f"list.xlsx: .*{cause}"):
        read_aps(workbook(sheets, edits=edits))


def test_other_spreadsheet_formats_are_named(tmp_path):
    (tmp_path / "aps.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with zipfile.ZipFile(tmp_path / "aps.ods", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    for suffix in (".xls", ".ods"):
        with pytest.raises(ValueError, match=rf"is an (old )?\{suffix}.*save it as CSV or .xlsx"):
            read_aps(tmp_path / f"aps{suffix}")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,x,y\ncam,1,2\nb,3,4\ncam,5,6", "'cam' is repeated, in line 2 and line 4"),
        ("name,x,y\n,-,-\nKäfig 3,1,2\nKa\u0308fig\x1b 3,3,4", "'Käfig 3' is repeated"),
        ("x,y,direction\n1,2,up\n3,4,", "line 3: direction must be up or down"),
        ("x,y,direction\n1,2,up/down", "a row for each"),
        ("x,y,demand\n1,2,20 MB/s", "line 2: MB/s means bytes"),
        ("x,y,Demand (MBps)\n1,2,20", "MBps means bytes"),
        ("x,y,Demand (bit/s/Hz)\n1,2,2", "no rate in Mbit/s"),
        ("x,y,demand\n1,2,-5", "demand must be a rate"),
        ("x,y,demand\n1,2,10-20", "demand must be a rate"),
        ('x,y,demand (kbit/s)\n1,2,"1,500"', "thousands"),
        ("x,y,UL Mbit/s,DL Mbit/s\n1,2,3,4", "more than one column for the demand"),
        ("name,lat,lon\na,50.1,10.1", "latitude"),
    ],
)
def test_bad_lists_of_ues_name_the_cause(text, content, cause):
    with pytest.raises(ValueError, match=f"list.csv: .*{cause}"):
        read_ues(text(content))


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("Qty", "line 3: Qty must be 1 .each UE needs a row"),
        ("Number of cameras", "each UE needs a row"),
        ("demnad", "did you mean 'demand'"),
    ],
)
def test_a_column_that_would_change_the_answer_is_not_skipped(text, title, cause):
    with pytest.raises(ValueError, match=cause):
        read_ues(text(f"name,x,y,{title}\ncam,1,2,1\ntablet,3,4,8"))


@pytest.mark.parametrize("blank", ["", "N/A"])
def test_a_blank_demand_is_none_and_is_named(text, blank):
    with pytest.warns(UserWarning, match="no demand to 'tablet'"):
        assert read_ues(text(f"name,demand\ncam,20\ntablet,{blank}")).demands_mbps.tolist() == [20, 0]
    assert read_ues(text("name,demand\ncam,\ntablet,")).demands_mbps is None


def test_what_a_table_lacks_is_none_or_made_up(text):
    aps = read_aps(text("x,y,z\n1,2,\n3,4,"))
    assert (aps.names, aps.positions.shape, aps.uplink, aps.demands_mbps) == (
        ("AP 1", "AP 2"),
        (2, 2),
        None,
        None,
    )
    ues = read_ues(path := text("Devices\n\nname;direction\nlong corridor;up\n;down"))
    assert (ues.names, ues.positions, ues.uplink.tolist()) == (("long corridor", "UE 2"), None, [True, False])
    with pytest.raises(ValueError, match=r"list\.csv: has no header that names the columns x and y"):
        Scenario(ue_positions=path)


def test_a_scenario_takes_aps_whose_names_repeat(text):
    assert Scenario(ap_positions=text("name,x,y\na,1,2\na,30,40"), area_side=50).num_aps == 2


def test_an_ap_among_the_ues_is_named(text):
    with pytest.warns(UserWarning, match="'AP 1', and every row is read as a UE"):
        read_ues(text("name,x,y\nAP 1,1,2\ncam,3,4"))
    assert read_ues(text("name,x,y,nearest\ncam,3,4,AP 1")).names == ("cam",)
