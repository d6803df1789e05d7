import contextlib
import datetime
import gzip
import re
import zipfile

import numpy as np
import pytest

import bochner as bo

CLEAN = "x,y,zinc\n1000.5,20,3.25\n40,50.5,6\n-7,8,0.125\n"
POINTS, VALUES = [[1000.5, 20], [40, 50.5], [-7, 8]], [3.25, 6, 0.125]
HEADER, BODY = CLEAN.split("\n", 1)
BLANK = BODY.replace(",", " ")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_row(pattern, header):
    return header + "\n" + "".join(pattern.format(row) + "\n" for row in BODY.split())


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": each_row("{},M\xfchle", "x,y,zinc (\xb5g/g),Stra\xdfe").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaced": CLEAN.replace(",", ", "),
    "aligned with tabs": "x\ty\tzinc\n1000.5\t20\t3.25\n40\t\t50.5\t6\n-7\t\t8\t\t0.125",
    "units between blanks": "x (m) y (m) zinc (ppm)\n" + BLANK,
    "aligned names": "x coord   y coord   zinc total\n" + BLANK,
    "decimal commas": GERMAN,
    "decimal commas and blanks": GERMAN.replace(";", " "),
    "decimal commas in quotes": '"'
    + GERMAN.strip().replace(";", '","').replace("\n", '"\n"')
    + '"',
    "a mark for each column": "x;y;zinc\n1000.5;20;3,25\n40;50.5;6\n-7;8;0,125",
    "thousands commas": CLEAN.replace("1000.5", '"1,000.5"'),
    "thousands points": GERMAN.replace("1000", "1.000"),
    "thousands spaces": GERMAN.replace("1000", "1\u202f000"),
    "other numerals": CLEAN.replace("-7", "\u22127").replace("3.25", ".325D+01"),
    "title": 'Survey "North, 2024\n\nRows:,3,\n' + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN + ",,\n,,\n",
    "count of rows": "3\n" + CLEAN,
    "long preamble": "# 1 2 3\n" * 700 + CLEAN,
    "comments": "# x, y, zinc\n# in 2024\n" + BLANK + "#1 2 3\n# end",
    "units": f"{HEADER}\nm,m,ppm\n{BODY}",
    "no units": f"{HEADER}\n-,-,-\n{BODY}",
    "groups": "Position,Position,Metals\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n"),
    "capitals": CLEAN.upper(),
    "excel hint": "sep=;\n" + GERMAN,
    "trailing separators": each_row("{},", HEADER),
    "year as a name": each_row("{},1", HEADER + ",2024"),
    "labels with a hash": each_row("#1,{}", "#," + HEADER),
    "labels with blanks": each_row("Site 12,{}", "name," + HEADER).replace(",", "\t"),
    "pandas index": each_row("0,{}", "," + HEADER),
    "r row names": each_row('"1",{}', '"x","y","zinc"').replace(",", " "),
    "line breaks in quotes": each_row('{},"a\nb"', 'x,y,"zinc\n(ppm)",note'),
    "ditto marks": each_row('{},"', HEADER + ",note"),
    "geoeas": "Title 1\n3\nXlocation in meter\nYlocation in meter\nzinc, layer 2\n" + BLANK,
    "geoeas with sizes": "\n3 3 1 1\nEasting\nNorthing\nZinc\n" + BLANK,
    "geoeas under a year": "2024\n3 variables\nx\ny\nzinc\n\n" + BODY,
}


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        path = tmp_path / "sample.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bo.read_data(path, *arguments, **options)

    return read


@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them(read, name):
    data = read(SAME[name], "zinc")
    assert (data.points.tolist(), data.values.tolist()) == (POINTS, VALUES)


@pytest.mark.parametrize(
    ("name", "value", "coords", "shape", "mean", "warning"),
    [
        ("meuse.csv", "zinc", None, (155, 2), 469.716, None),
        ("meuse.csv", "om", None, (153, 2), 7.4784, "dropped 2 of 155"),
        ("walker.dat", "V variable, concentration in ppm", None, (470, 2), 435.299, None),
        ("walker.dat", "U", ("x", "y"), (275, 2), 604.081, "dropped 195 of 470"),
        ("cluster.dat", "primary", None, (140, 2), 4.3504, None),
        ("jura_prediction.dat", "Cd", None, (259, 2), 1.3091, None),
        ("jura_validation.dat", 4, None, (100, 2), 1.2343, None),
        ("sic_obs.dat", 3, (1, 2), (100, 2), 180.15, None),
        ("sic_full.dat", "rainfall", None, (467, 2), 184.244, None),
        ("forge_well_temperature.csv", "T", None, (245, 3), 154.371, None),
        ("dwd_temperature.txt", "temp", None, (493, 2), 16.184, r"\(lon, lat\)"),
    ],
)
def test_public_data(data_dir, name, value, coords, shape, mean, warning):
    with pytest.warns(UserWarning, match=warning) if warning else contextlib.nullcontext():
        data = bo.read_data(data_dir / name, value, coords=coords)
    assert data.points.shape == shape
    assert data.values.mean() == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize(
    ("header", "options", "point", "value"),
    [
        ("x,y,z", {}, [0, 1], 2),
        ("id,x,y,z", {}, [1, 2], 3),
        ("x,y,z,T", {}, [0, 1, 2], 3),
        ("x,y,z,T", {"value": "z"}, [0, 1], 2),
        ("x,y,z,sd", {"error_variance": "sd"}, [0, 1], 2),
        ("v,y,x,elev", {"value": 0}, [2, 1], 0),
        ("lat,lon,northing,easting,v", {"value": "v"}, [3, 2], 4),
        ("x,v", {}, [0], 1),
        ("x,y", {"value": "y"}, [0], 1),
        ("depth,gamma", {"coords": "depth"}, [0], 1),
        ("x,y,dist,dist.m", {"value": "dist"}, [0, 1], 2),
        ("x,y,t,T", {"value": "T"}, [0, 1], 3),
        ("x,y,Cu total,Cumulative", {"value": "cu"}, [0, 1], 2),
        ("Ylocation,Xlocation,v", {"coords": ("x", "y")}, [1, 0], 2),
    ],
)
def test_choice_of_columns(read, header, options, point, value):
    data = read(f"{header}\n{','.join(map(str, range(header.count(',') + 1)))}", **options)
    assert (data.points.tolist(), data.values.tolist()) == ([point], [value])


@pytest.mark.parametrize(
    "mark", ["NA", "", "nan", "#N/A", "-999", "-9999.0", "1E31", "-99", "9999"]
)
def test_missing_rows_are_dropped_and_counted(read, mark):
    with pytest.warns(UserWarning, match="dropped 1 of 4 rows.*'zinc'.*line 2"):
        assert read(f"{HEADER}\n1,2,{mark}\n{BODY}").values.tolist() == VALUES
    assert len(read(f"x,y,v,unused\n1,2,3,{mark}\n4,5,6,7", "v")) == 2


def test_doubtful_first_rows(read):
    assert read("a,b,c\nm,km,mg/kg\n1,2,3", "c", coords=("a", "b")).values.tolist() == [3]
    assert read("1,5 100 100", 2, coords=(0, 1)).points.tolist() == [[1.5, 100]]
    with pytest.warns(UserWarning, match="line 1 is read as data"):
        assert len(read("0,1,2\n0.5,1.5,2.5", coords=(0, 1))) == 2


def test_missing_option(read):
    text = "x,y,v\n-999,0,1\n1,1,-1\n2,2,bdl\n3,3,5\n"
    with pytest.warns(UserWarning, match="dropped 2 of 4"):
        assert read(text, missing=[-1, "BDL"]).values.tolist() == [1, 5]
    with pytest.warns(UserWarning, match="dropped 2 of 4"):
        assert read(text, missing="bdl").values.tolist() == [-1, 5]
    assert read("x,v\n1,-999", missing=()).values.tolist() == [-999]
    assert read("x,v\n-99,-99\n1,-80").values.tolist() == [-99, -80]


def test_options_settle_doubts(read):
    assert read("x;v\n1;1,234", decimal=",").values.tolist() == [1.234]
    assert read("x;v\n1;1,234", decimal=".").values.tolist() == [1234]
    assert read("x:v\n1:2", delimiter=":").values.tolist() == [2]
    name = "\u0446\u0438\u043d\u043a"
    russian = CLEAN.replace("zinc", name).encode("cp1251")
    assert read(russian, name, encoding="cp1251").values.tolist() == VALUES
    with pytest.raises(ValueError, match="encoding="):
        read(russian, name)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("ncols 2\nnrows 1\n1 2", {}, "read_grid"),
        ("a,b,c\n1,2,3,5\n2,3,4,5", {"value": 2, "coords": (0, 1)}, "header in line 1 has 3"),
        (HEADER, {}, "no rows of numbers"),
        (bytes(range(256)) * 4, {}, "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0), {}, "compressed"),
        (CLEAN.encode("utf-16")[:-1], {}, "damaged"),
        (CLEAN + "1,2", {}, "line 5 has 2 fields"),
        (CLEAN + "1,2,3,5", {}, "line 5 has 4 fields"),
        (CLEAN + '1,2,"3', {}, "line 5.*quote"),
        ("x,y,v\n1,2,3,5\n2,3,4,5", {}, "header in line 1 has 3 fields"),
        ("1 2\n" + BLANK, {"coords": (0, 1)}, "line 1 has 2 fields"),
        ("1,2,<0.5\n" + BODY, {"coords": (0, 1)}, "line 1: '<0.5' in column 2"),
        ("1,2,x\n" + BODY, {"coords": (0, 1)}, "line 1: 'x' in column 2"),
        (CLEAN + "1,2,1_0", {}, "line 5: '1_0' in column 'zinc' is not a number"),
        (CLEAN + "1,2,10\xb2", {}, "line 5.*not a number"),
        (CLEAN + "1,2,1e999", {}, "line 5.*finite"),
        (CLEAN + CLEAN, {}, "line 5: 'x'"),
        ("x;v\n1;1,234", {}, "'1,234' in line 2.*decimal="),
        ("x;v\n1;1.234", {}, "'1.234' in line 2.*decimal="),
        ("x;v\n52.123;1,5", {}, "'52.123' in line 2.*decimal="),
        ("x\tv\n1\t1.022\n2\t640", {}, "decimal="),
        ("x;v\n1;1,5\n2;2.5", {}, "mixes decimal points and commas"),
        (GERMAN, {"decimal": "."}, "not a number with decimal='.'"),
        ("x,y,v\n1,2,NA", {}, "no row is complete"),
        ("t\n4\nx\ny\nv\nw\n" + BLANK, {}, "header has 4 fields"),
        ("t\n1000000000000\nx\ny\nv\n" + BLANK, {}, "declares 1000000000000 columns"),
        (BODY, {}, "coordinates.*3 columns have no names"),
        ("x,why,v\n" + BODY, {"value": "v"}, "coordinates.*0: 'x', 1: 'why', 2: 'v'"),
        ("x,y,z (masl),v\n1,2,3,4", {"value": "v"}, "which columns hold the coordinates"),
        ("x,y,east,north,v\n1,2,3,4,5", {"value": "v"}, "which columns hold the coordinates"),
        ("x,y,a,b\n1,2,3,4", {}, "which column holds the values"),
        ("x,y,v,v\n1,2,3,4", {"value": "v"}, "several columns"),
        (CLEAN, {"value": "zink"}, "Did you mean 'zinc'"),
        (CLEAN, {"value": 3}, "position from 0 to 2"),
        (CLEAN, {"value": "x", "coords": (0, 1)}, "chosen twice"),
        (CLEAN, {"error_variance": "x", "coords": "y"}, "line 4.*at least 0"),
        (CLEAN, {"encoding": "klingon"}, "encoding must"),
        (CLEAN, {"sheet": 0}, "no .xlsx"),
    ],
)
def test_errors_name_the_file_and_the_cause(read, content, options, message):
    with pytest.raises(ValueError, match=rf"sample\.txt: .*{message}"):
        read(content, **options)


@pytest.mark.parametrize("reader", [bo.read_data, bo.read_grid])
def test_only_local_files(reader, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        reader(tmp_path / "absent.csv")
    with pytest.raises(FileNotFoundError, match="local"):
        reader(f"zip://{tmp_path}/absent.zip")
    with pytest.raises(ValueError, match="folder"):
        reader(tmp_path)
    with pytest.raises(TypeError, match="path"):
        reader(0)


def test_rows_far_below_the_start_are_read_exactly_and_checked(read):
    table = np.random.default_rng(1).normal(size=(3000, 3))
    text = "x,y,v\n" + "".join(f"{x!r},{y!r},{v!r}\n" for x, y, v in table.tolist())
    data = read(text)
    assert np.array_equal(np.column_stack([data.points, data.values]), table)
    with pytest.raises(ValueError, match="line 3002 has 4"):
        read(text + "1,2,3,4\n")


def workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_workbook_as_people_fill_it(tmp_path):
    rows = [["Survey"], [], [None, "X", "Y", "Zinc\n(ppm)", "note"], [None, 1000.5, 20, "3,25"]]
    rows += [[], [None, 40, 50.5, 6, "wet"], [None, -7, "8", 0.125], [None, 1, 1, "#N/A"]]
    path = workbook(tmp_path / "book.bin", Notes=[["Read me"]], Soil=rows)
    with pytest.warns(UserWarning, match="dropped 1 of 4.*row 8"):
        data = bo.read_data(path)
    assert (data.points.tolist(), data.values.tolist()) == (POINTS, VALUES)


def test_choice_of_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[["x", "v"], [1, 1.234]], B=[["x", "w"], [3, 4]])
    assert bo.read_data(path, sheet="a").values.tolist() == [1.234]
    assert bo.read_data(path, sheet=1).values.tolist() == [4]
    assert bo.read_data(path, "w").values.tolist() == [4]
    with pytest.raises(ValueError, match=r"sheet= with one of \['A', 'B'\]"):
        bo.read_data(path)
    with pytest.raises(ValueError, match="no sheet 'C'"):
        bo.read_data(path, sheet="C")


def test_a_chemical_symbol_is_not_the_start_of_another_name(read):
    with pytest.raises(ValueError, match="no column 'Co'"):
        read("x,y,cadmium,copper\n0,1,2,3", value="Co")


@pytest.mark.parametrize(
    ("content", "coords", "line"),
    [
        ("B1,clay,wet,0,0,1.5,again\nB2,sand,dry,9,0,2.5\nB3,silt,dry,0,9,3.5", (3, 4), 1),
        ("Survey\nOld Mill Farm 0 0 1.5\nQuarry 9 0 2.5\nBridge 0 9 3.5", (1, 2), 2),
        ("0,0,<0.5\nx,y,v\n9,0,2.5\n0,9,3.5", (0, 1), 1),
        ("id,x,y,v\nA,9,0,2.5\n# 2,0,0,1.5\nB,0,9,3.5", (1, 2), 3),
        ("id,x,y,v\n#1,0,0,1.5\n2,9,0,2.5\n3,0,9,3.5", (1, 2), 2),
    ],
)
def test_a_row_that_may_be_data_never_goes_without_a_word(read, content, coords, line):
    with pytest.warns(UserWarning, match=f"line {line}: passed over"):
        assert read(content, coords[1] + 1, coords=coords).values.tolist() == [2.5, 3.5]


@pytest.mark.parametrize("name", ["RL", "Elevation (m)", "mid_depth", "FROM", "ZCOLLAR"])
def test_an_unused_height_that_tells_rows_apart_is_named(read, name):
    text = f"x,y,{name},au\n10,20,305,1.5\n40,25,304,0.5\n10,20,303,2.5"
    with pytest.warns(UserWarning, match=f"{re.escape(name)}' is not used"):
        assert read(text, "au").points.shape == (3, 2)
    assert read(text, "au", coords=("x", "y")).points.shape == (3, 2)
    assert read(text.replace("303", "305"), "au").points.shape == (3, 2)
    assert read(text.replace("20,303", "21,303"), "au").points.shape == (3, 2)


def test_an_inclined_hole_is_not_silently_flat(read):
    rows = "".join(f"D1,{10 + k / 2},20,{300 - k},1\n" for k in range(5))
    with pytest.warns(UserWarning, match="'elev' is not used"):
        read("BHID,x,y,elev,au\n" + rows, "au")


@pytest.mark.parametrize(
    ("header", "point"),
    [
        ("YCOLLAR,XCOLLAR,ZCOLLAR,v", [1, 0, 2]),
        ("Collar East,Collar North,v", [0, 1]),
        ("XC,YC,ZC,v", [0, 1, 2]),
        ("XCOLLAR,YCOLLAR,ZCOLLAR,X,Y,v", [3, 4]),
    ],
)
def test_looser_names_of_axes_give_way_to_plain_ones(read, header, point):
    row = ",".join(map(str, range(header.count(",") + 1)))
    assert read(f"{header}\n{row}", "v").points.tolist() == [point]


@pytest.mark.parametrize(
    "names",
    [
        "Longitud,Latitud",
        "dec_long_va,dec_lat_va",
        "plotLon,plotLat",
        "XLONG,XLAT",
        "lons,lats",
        "LON_NAD83,LAT_NAD83",
        "X (\xb0),Y (\xb0)",
        "geoLaenge,geoBreite",
        "Lon_W,Lat_S",
    ],
)
def test_spellings_of_degrees(read, names):
    with pytest.warns(UserWarning, match="planar"):
        read(f"{names},v\n1,2,3", coords=(0, 1))


def test_names_that_are_no_degrees(read):
    assert len(read("longitudinal,lateral,v\n1,2,3", coords=(0, 1))) == 1


@pytest.mark.parametrize("date", ["2020-01-31", "31.01.2020", "1/31/20 12:00", "31-Jan-20", "9:30"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_dates_are_called_so(read, date, delimiter):
    with pytest.raises(ValueError, match=r"line 2.*'when'.*dates and times must become numbers"):
        read(f"when,level\n{date},1.5\n{date},2".replace(",", delimiter), "level", coords="when")


def test_dates_in_a_workbook(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[["when", "v"], [datetime.date(2020, 1, 31), 1.5]])
    with pytest.raises(ValueError, match=r"row 2.*dates and times"):
        bo.read_data(path, "v", coords="when")


def test_strict_workbook(tmp_path):
    rows = [
        ["x", "y", "zinc", "note"],
        *([*p, v, '|"'] for p, v in zip(POINTS, VALUES, strict=True)),
    ]
    usual = workbook(tmp_path / "usual.xlsx", A=rows)
    spaces = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(spaces, rb"purl.oclc.org/ooxml/\1", source.read(name)))
    data = bo.read_data(tmp_path / "a.xlsx")
    assert (data.points.tolist(), data.values.tolist()) == (POINTS, VALUES)
