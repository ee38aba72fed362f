"""An untidy table gives what the clean one does, with a note; or a refusal that names the line.

In the tables here, | stands for a line end.
"""

import json
import math
import re

import openpyxl
import pytest
from conftest import EXAMPLES, ROOT
from sympy import Rational as F

import sympatry as sy

FAULTS = ROOT / "tests" / "faults" / "tables"

RING = "A,B|B,C|C,D|D,A"
WEIGHTED = "A,B,1|B,C,2|C,D,3|D,A,4"
NAMED = "Alder,Birch|Birch,Cedar|Cedar,Damson|Damson,Alder"
NUMBERED = "1,2|2,3|3,4|4,1"
SITES = "A,0,0|B,3,0|C,3,4|D,9,9"
MATRIX = "A,0,1,0,4|B,1,0,2,0|C,0,2,0,3|D,4,0,3,0"
SQUARE = "0,1,0,4|1,0,2,0|0,2,0,3|4,0,3,0"


def links(landscape):
    """As text such as "A-B B-C:2", where a directed link is A>B."""
    (layer,) = landscape.layers
    labels = landscape.labels or [str(k + 1) for k in range(landscape.patches)]
    found = []
    for (i, j), weight in layer.matrix.todok().items():
        if layer.directed or labels[i] < labels[j]:
            link = f"{labels[i]}{'>' if layer.directed else '-'}{labels[j]}"
            found.append(link if weight == 1 else f"{link}:{weight:g}")
    return landscape.patches, " ".join(sorted(found))


AS_RING = 4, "A-B A-D B-C C-D"
AS_WEIGHTED = 4, "A-B A-D:4 B-C:2 C-D:3"
AS_NAMED = 4, "Alder-Birch Alder-Damson Birch-Cedar Cedar-Damson"
AS_NUMBERED = 4, "1-2 1-4 2-3 3-4"
AS_SQUARE = 4, "1-2 1-4:4 2-3:2 3-4:3"
AS_SITES = 4, "A-B B-C"  # within 4.5


@pytest.fixture
def file(tmp_path):
    def file(text):
        path = tmp_path / "t.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return path

    return file


@pytest.mark.parametrize(
    ("name", "options", "expected", "noted"),
    [
        ("title-comma", {}, AS_RING, "heading on line 1"),
        ("metadata-rows", {}, AS_RING, "heading on lines 1 and 2"),
        ("total-row", {}, AS_RING, "totals on line 6"),
        ("repeated-header", {}, AS_RING, "repeated header on line 4"),
        ("second-table", {}, AS_RING, "second table from line 7"),
        ("title-three-columns", {}, AS_WEIGHTED, "heading on line 1"),
        ("hash-label", {}, (4, "#A-B #A-D B-C C-D"), "4 undirected links"),
        ("commented-header", {"radius": 3}, (4, "A-B B-C C-D"), "list of distances"),
        ("dash-coordinate", {"radius": 3}, (3, "A-B"), "without coordinates on line 4 (C)"),
        ("na-coordinate", {"radius": 3}, (3, "A-C C-D"), "without coordinates on line 3 (B)"),
        ("mean-row", {"radius": 3}, (4, "A-B B-C"), "totals on line 6"),
        ("gps-columns", {"radius": 15}, (4, "A-B"), "latitudes and longitudes"),  # 12.4 km
        ("text-column", {}, (3, "A-B A-C B-C"), "left out the column 'comment'"),
        ("distance-list", {"weighted": False}, (3, "A-B A-C B-C"), "left out the distances"),
    ],
)
def test_a_known_fault_is_mended(name, options, expected, noted):
    found = sy.landscape(FAULTS / f"{name}.csv", **options)
    assert links(found) == expected
    assert noted in found.notes[0]


def test_a_quote_that_stays_open_is_refused():
    with pytest.raises(sy.SympatryError, match="line 3: a quote opens"):
        sy.landscape(FAULTS / "open-quote.csv")


def test_labels_that_differ_only_in_case_get_a_warning():
    with pytest.warns(sy.SympatryWarning, match="'Alder' and 'alder'.*'Birch' and 'birch'"):
        assert sy.landscape(FAULTS / "letter-case.csv").patches == 5


@pytest.mark.parametrize("twins", [("Pond 1", "pond_1"), ("7", "007"), ("Big  Lake", "Big Lake")])
def test_labels_that_are_nearly_the_same_get_a_warning(file, twins):
    with pytest.warns(sy.SympatryWarning, match=f"'{twins[0]}' and '{twins[1]}'"):
        sy.landscape(file(f"from,to|{twins[0]},5|5,{twins[1]}"))


def test_the_corner_says_that_the_column_is_the_source(command):
    """The cycle is B to A at 1, C to B at 2, A to C at 3, so z is as 1/3 : 1 : 1/2."""
    done = command("balance", FAULTS / "to-from-corner.csv", "--format", "json")
    assert json.loads(done.stdout)["stationary"] == ["2/11", "6/11", "3/11"]
    assert "column is the source" in done.stderr


def test_the_command_takes_contests(command):
    arguments = ("--tournament", FAULTS / "contests.csv", "--format", "json")
    done = command("balance", EXAMPLES / "migration.csv", *arguments)
    assert json.loads(done.stdout)["coexistence"]["shares"] == ["1/3"] * 3
    assert "read as contests" in done.stderr


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Above the table.
        (f"Links from ponds, to lakes|from,to|{RING}", AS_RING),
        (f"Start date,End date|2019-04-01,2019-09-30||from,to|{RING}", AS_RING),
        (f"From,2019|To,2021|source,target|{RING}", AS_RING),
        (f"Project:,Newts|Year,2019|Ponds,4|Links,4|pond1,pond2|{RING}", AS_RING),
        (f"Site,Lake District|Season,spring|von,nach|{RING}", AS_RING),
        (f"Site,Lake District|Season,spring|{RING}", AS_RING),
        (f"Survey of ponds, 2019|{RING}", AS_RING),
        (f"Survey of ponds, 2019|{NAMED}", AS_NAMED),
        (f"Great crested newts, 2019|{NAMED}", AS_NAMED),
        (f"Survey of ponds, 2019|{NUMBERED}", AS_NUMBERED),
        (f"Survey, ponds, 2019|{WEIGHTED}", AS_WEIGHTED),
        (f"Newts, ponds, 2019|a,b,voles|{WEIGHTED}", AS_WEIGHTED),
        (f"Ponds,,|,,|Observer,J. Smith,|from,to,weight|{WEIGHTED}", AS_WEIGHTED),
        (f"Patches,,Movement|from,to,weight|{WEIGHTED}", AS_WEIGHTED),
        (f'"Ponds, lakes|and rivers"|from,to|{RING}', AS_RING),
        (f'# Newts, 2019|# 5" nets|from,to|{RING}', AS_RING),
        (f"from,to|----,----|{RING}", AS_RING),
        # Units.
        (f"from,to,weight|,,1/day|{WEIGHTED}", AS_WEIGHTED),
        (f"from,to,weight|(id),(id),(per year)|{WEIGHTED}", AS_WEIGHTED),
        (f"from,to,weight|-,-,ind/yr|{WEIGHTED}", AS_WEIGHTED),
        (f"from,to,weight|pond left,pond reached,newts that moved|{WEIGHTED}", AS_WEIGHTED),
        (f"from,to|name,name|{NAMED}", AS_NAMED),
        (f"from,to|Pond name,Pond name|{NAMED}", AS_NAMED),
        (f"a,b,voles|id,id,count|{WEIGHTED}", AS_WEIGHTED),
        # Totals.
        (f"from,to,weight|{WEIGHTED}|,,10", AS_WEIGHTED),
        (f"from,to,weight|{WEIGHTED}|Total,,10|Mean,,2.5|SD,,1.3", AS_WEIGHTED),
        (f"from,to,weight|{WEIGHTED}|,Sum:,10", AS_WEIGHTED),
        (f"from,to,weight|{WEIGHTED}|Total,all,10", AS_WEIGHTED),
        (f"from,to,weight|{WEIGHTED}|All,All,10", AS_WEIGHTED),
        ("from,to,weight|A,B,1|A,D,4|A Total,,5|B,C,2|C,D,3|Grand Total,,10", AS_WEIGHTED),
        (f"from,to,weight|{WEIGHTED}|A,Sum,5|B,Sum,3|Sum,Sum,8", AS_WEIGHTED),
        ("id,from,to|1,A,B|2,B,C|3,C,D|4,D,A|Total,4,4", AS_RING),
        (f"from,to|{RING}|Number of links,4", AS_RING),
        (f"from,to|{RING}|n,4", AS_RING),
        (f"from,to|{RING}|4,4", AS_RING),
        (f"from,to,weight|{WEIGHTED}|All ponds,-,10|Max,-,4|Min,-,1", AS_WEIGHTED),
        ("A,B,C,Total|0,1,0,1|1,0,2,3|0,2,0,2|1,3,2,6", (3, "A-B B-C:2")),
        (f"from,to|{RING}|Ponds,4", AS_RING),
        (f"{NUMBERED}|Total,4", AS_NUMBERED),
        (f"from,to|{NUMBERED}|Count,4", AS_NUMBERED),
        # Notes.
        (f"from,to|{NAMED}|Source: Smith, 2019", AS_NAMED),
        (f"from,to|{NAMED}|Note,dry in summer|Note,two observers", AS_NAMED),
        (f"from,to|{NAMED}|Collected by,Smith", AS_NAMED),
        (f"from,to|{NAMED}|Some ponds were dry in July, and not visited", AS_NAMED),
        (f"from,to|{RING}|(4 rows)", AS_RING),
        (f"from,to|{RING}|Smith,2019-05-01", AS_RING),
        (f"from,to,weight|{WEIGHTED}||* estimated,,", AS_WEIGHTED),
        (f"from,to,weight|{WEIGHTED}|Checked twice, by hand, in the field", AS_WEIGHTED),
        ("from,to|North|A,B|B,C|South|C,D|D,A", AS_RING),
        ("from,to|A,B # dry|B,C|#A,C|C,D|D,A", AS_RING),
        ("from,to|A,B|B,C,checked twice|C,D,,wet|D,A", AS_RING),
        ("from,to,|A,B,|B,C,checked twice|C,D,|D,A,", AS_RING),
        # Repeated headers, and second tables.
        ("Ponds|from,to|A,B|B,C|Page 2|FROM,TO|C,D|from,to|D,A", AS_RING),
        ("a,b,voles|A,B,1|B,C,2|a,b,voles|C,D,3|D,A,4", AS_WEIGHTED),
        ("pond1,pond2|A,B|B,C|pond1,pond2|C,D|D,A", AS_RING),
        (f"from,to|{RING}|patch,area|A,12|B,7", AS_RING),
        (f"from,to|{NAMED}|tree,height|Alder,12|Birch,7", AS_NAMED),
        (f"from,to|{NAMED}||Areas|pond,hectares|Alder,12|Birch,7", AS_NAMED),
        (f"from,to|{NUMBERED}||Teich,Fläche|1,12|2,7", AS_NUMBERED),
        (f"from,to,weight|{WEIGHTED}||site,x,y|{SITES}|E,1,1|F,2,2", AS_WEIGHTED),
        (f"from,to|{RING}||source,target|A,C|B,D", AS_RING),
        (f"{RING}||patch,area|A,12|B,7", AS_RING),
        (f"patch,area|A,12|B,7||from,to|{RING}", AS_RING),
        ("from,to,,patch,area|A,B,,A,12|B,C,,B,7|C,D,,C,1|D,A,,D,2|,,,E,3", AS_RING),
        ("from,to,,weight|A,B,,1|B,C,,2|C,D,,3|D,A,,4", AS_WEIGHTED),
        # Headers in comments.
        (f"# Newts|# from,to,weight|# 2019|{WEIGHTED}", AS_WEIGHTED),
        ("#weight,to,from|1,B,A|2,C,B|3,D,C|4,A,D", AS_WEIGHTED),
        ("#,from,to|1,A,B|2,B,C|3,C,D|4,D,A", AS_RING),
        ("# weight to from|1 B A|2 C B|3 D C|4 A D", AS_WEIGHTED),
        ("# links between ponds|A B 1|B C 2|C D 3|D A 4", AS_WEIGHTED),
        (f"# A,B,C,D|{SQUARE}", AS_WEIGHTED),
        (f"# rates of my study|{SQUARE.replace(',', ' ')}", AS_SQUARE),
        ("# from to|" + re.sub(r"(\d)", r"\1.000e+00", NUMBERED).replace(",", " "), AS_NUMBERED),
        # Columns of text.
        ("from,to,river|A,B,Wye|B,C,Wye|C,D,Usk|D,A,Usk", AS_RING),
        ("A,B,wet|B,C,wet|C,D,dry|D,A,dry", AS_RING),
        ('from,to,comment|A,B,"dry,|very"|B,C,|C,D,12|D,A,', AS_RING),
        ("from,to,weight,weight unit|A,B,1,kg|B,C,2,kg|C,D,3,kg|D,A,4,kg", AS_WEIGHTED),
        ("from,to,from_x,from_y,to_x,to_y|" + RING.replace("|", ",1,2,3,4|") + ",1,2,3,4", AS_RING),
        # Separators.
        ("from,\tto|A,\tB|B,\tC|C,\tD|D,\tA", AS_RING),
        ("A B 1,0|B C 2,0|C D 3,0|D A 4,0", AS_WEIGHTED),
        (f"from,to,comment|{RING.replace('|', ',a; b|')},c; d", AS_RING),
        # Matrices.
        (f"Survey of ponds, 2019|Units,per day|,A,B,C,D|{MATRIX}|Source: Smith, 2019", AS_WEIGHTED),
        (f"Pond,A,B,C,D|,1/d,1/d,1/d,1/d|{MATRIX}|Total,5,3,5,7|Mean,1,1,1,2", AS_WEIGHTED),
        (f",A,B,C,D|{MATRIX}|,5,3,5,7", AS_WEIGHTED),
        (f",A,B,C,D|{MATRIX}||patch,area|A,12|B,7", AS_WEIGHTED),
        (f",A,B,C,D|{MATRIX}||from,to|A,C|B,D", AS_WEIGHTED),
        (",A,B,C,D|A,0,1,0,4|B,1,0,2,0|,A,B,C,D|C,0,2,0,3|D,4,0,3,0", AS_WEIGHTED),
        (",,To,,,|,,A,B,C,D|From,A,0,1,0,4|,B,1,0,2,0|,C,0,2,0,3|,D,4,0,3,0", AS_WEIGHTED),
        ("0,1,,4|1,0,2,|,2,0,3|4,,3,0", AS_SQUARE),
        ("-,1,0,4|1,-,2,0|0,2,-,3|4,0,3,-", AS_SQUARE),
        ("A,B,C,D|NA,1,,4|1,NA,2,|,2,NA,3|4,,3,NA", AS_WEIGHTED),
        ("North,South,East|0,1,0|1,0,2|0,2,0", (3, "East-South:2 North-South")),
        (",0,1|0,,1|1,1,", (2, "0-1")),
        ("a,b|1,A,B|2,B,C|3,C,D|4,D,A", AS_RING),
        (f"Newts, spring|{WEIGHTED}", AS_WEIGHTED),
        (f"from,to|-,-|{NUMBERED}", AS_NUMBERED),
        ("from,to|1E+00,2|2E+00,3|3E+00,4|4E+00,1", AS_NUMBERED),
        (f"Year,2019|{SQUARE}|Rates are per day", AS_SQUARE),
        (f"Newts, 2019|A,B,C,D|{SQUARE}||patch,area|A,12", AS_WEIGHTED),
        (f"Newts,,,,|{MATRIX}|Total,5,3,5,7", AS_WEIGHTED),
        ("0,1,0|1,0,2|0,2,0||0,5,5|5,0,0|5,0,0", (3, "1-2 2-3:2")),
        (",A,B,C|A,FALSE,TRUE,FALSE|B,TRUE,FALSE,TRUE|C,FALSE,TRUE,FALSE", (3, "A-B B-C")),
        (",A,B,C,D|2,0,2,0,3|0,0,1,0,4|3,4,0,3,0|1,1,0,2,0", AS_WEIGHTED),
    ],
)
def test_what_is_no_link_becomes_none(file, text, expected):
    assert links(sy.landscape(file(text))) == expected


@pytest.mark.parametrize(
    "rows",
    [
        f"{RING}|E,F",
        f"E,F|{RING}",
        f"{RING}||E,F|G,H",
        f"{NAMED}|North Pond,South Pond",
        f"{NAMED}|Lake of the Woods,Isle of Man",
        f"{NAMED}||Elm,Fir|Fir,Gum",
        f"{NAMED}|Mean Creek,Alder|Summit,Totley",
        f"{NAMED}|Source,Alder|Birch,Sink",
        "Source Pool,Far End|Far End,Mere|Mere,Source Pool",
        "Source,Far|Source,Isle|Main,Far",
        "Near,Mid|Near,Main|Source,Sink",
        "Site 4,Site 6|Site 8,Site 3",
        "Midstream,Downstream|Estuary,Upstream",
        "North,South|East,South|East,North",
        "Source,Mid|Mid,Sink|Source,Sink",
        "Alder,Birch|Birch,End|Start,End|Start,Alder",
        "N,S|S,E|E,SE|SE,N|SD,N",
        "Max,Min|Min,Ann|Ann,Tom",
        "Site 1,Site 2|Site 2,Site 3|Site 4,Site 5",
        "Pond # 1,Pond # 2|Pond # 2,Pond # 3",
        f"{NUMBERED}|mainland,1",
        f"{NUMBERED}|5,6",
        f"{RING}|A,7|7,B",
        "A,B|C,D|E,F",
        "bee,rose|fly,ivy|ant,oak|bee,ivy",
        "1.1,1.2|1.2,2.1|2.1,1.1",
    ],
)
@pytest.mark.parametrize("header", ["", "from,to|"])
def test_every_link_is_kept(file, header, rows):
    pairs = [sorted(row.split(",")) for row in rows.split("|") if row]
    patches = len({label for pair in pairs for label in pair})
    expected = " ".join(sorted("-".join(pair) for pair in pairs))
    assert links(sy.landscape(file(header + rows))) == (patches, expected)


@pytest.mark.parametrize(
    ("text", "noted"),
    [
        (f"Ponds, 2019|Datum,OSGB36|site,x,y|{SITES}", "heading on lines 1 and 2"),
        (f"site,x,y|,m,m|{SITES}", "units on line 2"),
        (f"site,x,y|name,metres east,metres north|{SITES}", "units on line 2"),
        (f"site,x,y|{SITES}|Total,15,13", "totals on line 6"),
        (f"site,x,y|{SITES}|Average (n = 4),3.75,3.25|SD,3.8,4.3", "totals on lines 6 and 7"),
        (f"site,x,y|{SITES}|Mean position (m),3,3|Exported,2020,12", "notes on line 7"),
        (f"site,x,y|{SITES}|Count,4,4", "totals on line 6"),
        (f"site,x,y|{SITES}|min,0,0|max,9,9", "totals on lines 6 and 7"),
        (f"site,x,y|{SITES}||SD,3.8,4.3", "totals on line 7"),
        (f"site,x,y|{SITES}|Centroid,3.75,3.25|Source: Smith, 2019", "notes on line 7"),
        ("site,x,y|A,0,0|B,3,0|site,x,y|C,3,4|D,9,9", "repeated header on line 4"),
        (f"site,x,y|{SITES}||pond,depth,pH|E,1,7|F,2,6", "second table from line 7"),
        (f"site,x,y|{SITES}||from,to|A,B", "second table from line 7"),
        (f"site,x,y|E,,|{SITES}|F,1,|G,?,?|H,NaN,2", "on lines 2, 7, 8 and 9 (E, F, G and H)"),
        (f"site,x,y|{SITES}|E,-9999,-9999|F,lost,lost", "2 sites without coordinates"),
        (f"# site,x,y|{SITES}", "planar"),
        (f"Pond,X_coord_m,Y_coord_m|{SITES}", "planar"),
        (f"Pond,UTM_E,UTM_N|{SITES}", "planar"),
        (f"Pond,Easting (OSGB),Northing (OSGB)|{SITES}", "planar"),
        (f"Pond,gpsX,gpsY|{SITES}", "planar"),
        ("X,site,x,y|1,A,0,0|2,B,3,0|3,C,3,4|4,D,9,9", "left out the column 'X'"),
        (
            "site,x_2019,y_2019,x_2020,y_2020|A,0,0,5,5|B,3,0,0,0|C,3,4,9,9|D,9,9,1,1",
            "took 'x_2019' and 'y_2019' for the coordinates, not 'x_2020' and 'y_2020'",
        ),
        (
            "site,x,y,lat,lon|A,9,9,0,0|B,0,0,0,0.03|C,5,0,0.035,0.03|D,9,8,1,1",
            "took 'lon' and 'lat' for the coordinates, not 'x' and 'y'",
        ),
        ("site,lat,lon,x,y|A,,,0,0|B,,,3,0|C,,,3,4|D,,,9,9", "took 'x' and 'y'"),
        (
            "site,start_date,end_date,x,y|A,1,2,0,0|B,1,2,3,0|C,1,2,3,4|D,1,2,9,9",
            "left out the column 'start_date'",
        ),
    ],
)
def test_what_is_no_site_becomes_none(file, text, noted):
    found = sy.landscape(file(text), radius=4.5)
    assert links(found) == AS_SITES
    assert noted in found.notes[0]


@pytest.mark.parametrize("names", ["ND MN SD", "W N SE", "Ann Tom Max", "Alder Summit Meanwood"])
def test_a_site_may_have_the_name_of_a_statistic(file, names):
    rows = [f"{name},{k},0" for k, name in enumerate(names.split())]
    assert sy.landscape(file("|".join(["site,x,y", *rows])), radius=1).labels == names.split()


@pytest.mark.parametrize(
    "text",
    [
        "site,Latitude (°N),Longitude (°E)|A,-0.5,10|B,0.5,10",
        "site,decimalLatitude,decimalLongitude,lat_error|A,-0.5,10,3|B,0.5,10,4",
        "site,Lat_WGS84,Long_WGS84|A,0.5S,10E|B,0.5 N,10 E",
        "site;GPSlat;GPSlon|A;0°30'S;10°0'0\"W|B;N 0° 30';W 10°",
        "site\tlat\tlon|A\t10,125\t10|B\t11,125\t10",
    ],
)
def test_degrees_are_read_in_their_usual_forms(file, text):
    """A degree of latitude is 111.195 km."""
    found = sy.landscape(file(text), kernel="exponential:100")
    assert found.layers[0].matrix[0, 1] == pytest.approx(math.exp(-1.11195), rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C|A,,,|B,5,,|C,3,4,",
        ",A,B,C|A|B,5|C,3,4",
        ",A,B,C|A,0|B,5,0|C,3,4,0",
        ",A,B,C|A,NA,5,3|B,NA,NA,4|C,NA,NA,NA",
        ",B,A,C|C,4,3,|A,,,|B,,5,",
        'from,to,distance|A,B,"1,234.5"|A,C,3|B,C,4',
        "from;to;distance|A;B;1.234,5|A;C;3|B;C;4",
        "from,to,distance|A,B,NA|A,C,3|B,C,4",
    ],
)
def test_distances_are_read_in_their_usual_forms(file, text):
    assert links(sy.landscape(file(text), radius=4)) == (3, "A-C B-C")


@pytest.mark.parametrize(
    ("top", "is_turned"),
    [
        *[(f"{corner},A,B", True) for corner in ("to\\from", "To / From", "target\\source", "to")],
        *[(f"{corner},A,B", False) for corner in ("from\\to", "from", "pond", "", "to →")],
        ("from → to ↓,A,B", True),
        ("from -> to,A,B", False),
        ("to_from,A,B", True),
        ("to (row) from (column),A,B", True),
        ("from ↓ to →,A,B", False),
        ("from,A,B|to,,", True),
        ("to,A,B|from,,", False),
        (",Source,|,A,B", True),
        (",Destination,|,A,B", False),
        ("Rates (columns are sources)|,A,B", True),
        ("Source: Smith|,A,B", False),
    ],
)
def test_the_words_round_a_matrix_say_which_way_it_goes(file, top, is_turned):
    path = file(f"{top}|A,0,1|B,3,0")
    assert sy.balance(path).stationary == ((F(1, 4), F(3, 4)) if is_turned else (F(3, 4), F(1, 4)))
    expected = "A>B:3 B>A" if is_turned else "A>B B>A:3"
    assert links(sy.landscape(path, matrix="strengths")) == (2, expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('from,to|A,"B|B,C|C,D"|D,A', {}, "line 2: a quote opens"),
        ('from,to|A,B|B,"C|C,"D"|D,A', {}, "line 3: a quote opens"),
        (f"from,to|{RING}|Smith,unpublished", {}, "line 6: this row is unlike"),
        (f"from,to|{RING}||A,12|B,7", {}, "line 7: this row is unlike"),
        (f"from,to|{NAMED}||Teich,Zustand|Alder,nass", {}, "line 7: this row is unlike"),
        (f"Newts,Cumbria,2019|{WEIGHTED}", {}, "line 1: this row is unlike"),
        (f"from,to,w|{WEIGHTED}|Smith,Oikos,2019", {}, "line 6: this row is unlike"),
        (f"County,Cumbria||{NAMED}", {}, "line 1: this row is unlike"),
        (f"from,to|{NAMED}|Wind,low", {}, "line 6: this row is unlike"),
        (f"from,to|{NUMBERED}|tree,height|1,12|2,7", {}, "line 6: this row is unlike"),
        (f"# first,second,distance|{WEIGHTED}", {}, "distances make no links"),
        (f"Distances in km|{WEIGHTED}", {}, "distances make no links"),
        ("id,UTM zone,UTM x,UTM y|A,30,5,5|B,31,6,6", {"radius": 3}, "line 3: .*UTM zone 31"),
        ("A,B|B,C|from,to|C,D|D,A", {}, "line 3: a table begins here"),
        (f"Spring|from,to|{RING}|Autumn|from,to|A,C", {}, "line 8: a second table begins"),
        ("from,to|A,B|B,|C,D|,A", {}, "line 3: this row lacks one of its two ends.*line 5"),
        ("from,to|#REF!,2|2,3|3,1", {}, "line 2: this row lacks one of its two ends"),
        ("from,to|1,2|2,NA|3,1", {}, "line 3: this row lacks one of its two ends"),
        ("from,to|A,B|Big,Mere,A|B,C", {}, "line 3: this row has 3 cells"),
        ("from,to,weight|A,B,1|B,C,0,5|C,A,2", {}, "line 3: this row has 4 cells"),
        ("from,to,w|A,B,NA|B,C,2|C,D,|D,A,?", {}, "line 2: .*lines 4 and 5.*--unweighted"),
        (",A,B,C|A,0,NA,0|B,1,0,2|C,0,NA,0", {}, "line 2: a weight is 'NA', from A to B.*line 4"),
        (",A,B,C|A,0,1,0|B,1,0,2", {}, "the column 'C' has no row"),
        (",A,B,C|A,0,1,0|B,1,0|C,0,2,0", {}, "line 3: this row has 3 cells"),
        (",A,B,C|A,0,1,0|B,1,0,2|E,0,2,0", {}, "line 4: the row 'E' has no column"),
        ("from;to;w|A;B;0,5|B;C;1.200", {}, "line 3: the point in 1.200"),
        ("from,to,distance|A,B,1", {}, "--radius.*--unweighted"),
        (f"site,x,y|{SITES}|E,1O,2", {"radius": 3}, "line 6: a coordinate is '1O'"),
        (f"site,x,y|{SITES}|,15,13", {"radius": 3}, "line 6: this row has no name"),
        (f"site,x,y|{SITES}|A,1,1", {"radius": 3}, "line 6: the label 'A' is on line 2 too"),
        (f"Teich,Rechtswert,Hochwert|{SITES}", {"radius": 3}, "look like coordinates"),
        ("A,60.2,10.1|B,60.3,10.2|C,60.1,10.4|D,60.6,10.5", {}, "look like coordinates"),
        ("id,lat_deg,lat_min,lon_deg,lon_min|A,1,2,3,4", {"radius": 3}, "minutes"),
        ("id,lat,NS,lon|A,1,N,20|B,1,S,20", {"radius": 3}, "line 3: the hemisphere"),
        ("id,lat,lon,EW|A,51,1,w|B,51,1,e", {"radius": 3}, "line 2: the hemisphere"),
        (f"site,x (km),y (m)|{SITES}", {"radius": 3}, "different units"),
        ("A B C|B A|C A", {}, "line 1: this row names patches"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(file, text, options, message):
    with pytest.raises(sy.SympatryError, match=f"(?s){message}"):
        sy.landscape(file(text), **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"site,x,y|{SITES}|Schwerpunkt,3.75,3.25", "line 6 has the mean of the others"),
        ("x,y|1,1|3,0|3,4||7,5", "line 6 has the sum of the others"),
        ("site,lat,lon|A,60,10|B,0,0|C,60,11", "0, 0 on line 3"),
    ],
)
def test_a_doubtful_position_gets_a_warning(file, text, message):
    with pytest.warns(sy.SympatryWarning, match=message):
        sy.landscape(file(text), radius=3)


def test_the_way_on_from_missing_weights_works(file):
    found = sy.landscape(file("from,to,w|A,B,NA|B,C,2|C,D,|D,A,?"), weighted=False)
    assert links(found) == AS_RING
    assert "kept the links without a weight on lines 2, 4 and 5" in found.notes[0]


def test_data_that_is_left_out_gets_a_warning_where_there_is_no_note(file):
    with pytest.warns(sy.SympatryWarning, match="left out a second table from line 5"):
        found = sy.balance(file("from,to,rate|A,B,1|B,A,3||patch,area|A,12"))
    assert found.stationary == (F(3, 4), F(1, 4))


def test_a_sheet_of_notes_is_left_out(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "README"
    book.active.append(["Observer", "Smith"])
    sheet = book.create_sheet("links")
    for row in f"from,to|{RING}||patch,area|A,12".split("|"):
        sheet.append(row.split(","))
    book.save(tmp_path / "t.xlsx")
    found = sy.landscape(tmp_path / "t.xlsx")
    assert links(found) == AS_RING
    assert "left out the sheet 'README', a second table from line 7" in found.notes[0]
