import json
import math

import networkx as nx
import numpy as np
import openpyxl
import pytest
from conftest import data_file

import sympatry as sy

WEIGHTED = {("NA", "007"): 0.5, ("007", "Île"): 2.0}
PLAIN = dict.fromkeys(WEIGHTED, 1.0)


def links(landscape, k=0):
    ends, weights = landscape.layers[k]._ends
    labels = landscape.labels or range(1, landscape.patches + 1)
    return {
        (labels[i], labels[j]): weight
        for (i, j), weight in zip(ends.tolist(), weights.tolist(), strict=True)
    }


@pytest.fixture
def read(tmp_path):
    def read(content, name="g.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sy.landscape(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("NA,007\n007,Île\n", PLAIN),
        ("NA 007 {}\n007 Île {}\n", PLAIN),
        ("node1,node2\nNA,007\n007,Île\n007,NA\n", PLAIN),
        ("NA 007 {'weight': 0.5}\n007 Île {'weight': 2}\n", WEIGHTED),
        ("NA\t007\t0.5\r007\tÎle\t2\r".encode("cp1252"), WEIGHTED),
        (
            "Ponds, spring of 2020\n\nFROM;TO;Weight;\nNA;007;0,5;\n\n007;Île;2;\n".encode(
                "utf-16"
            ),
            WEIGHTED,
        ),
        ('"","a","b","w"\n"1","NA","007",0.5\n"2","007","Île",2\n'.encode("utf-8-sig"), WEIGHTED),
        ("weight,target,source,remark\n0.5,007,NA,dry\n2,Île,007,wet\n0.5,NA,007,dry\n", WEIGHTED),
        (",NA,007,Île\nNA,0,0.5,0\n007,0.5,0,2\nÎle,0,2,0\n", WEIGHTED),
        (",NA,007,Île\nÎle,,2,\nNA,,0.5,\n007,0.5,,2\n", WEIGHTED),
        ('"NA" "X007" "Île"\n"NA" NA 0.5 0\n"007" 0.5 NA 2\n"Île" 0 2 NA\n', WEIGHTED),
        (",NA,007,Île,Remarks\nNA,0,0.5,0,dry\n007,0.5,0,2\nÎle,0,2,0,wet\n", WEIGHTED),
        (
            "Pond,Area,NA,007,Île,Total\nNA,7,0,0.5,0,0.5\n007,8,0.5,0,2,2.5\nÎle,9,0,2,0,2\n",
            WEIGHTED,
        ),
        ("NA,007,Île,Pond\n0,0.5,0,NA\n0.5,0,2,007\n0,2,0,Île\n", WEIGHTED),
        (",Source,Sink\nSource,0,1\nSink,1,0\n", {("Source", "Sink"): 1}),
        (
            "Source Mid Sink\nSource 0 1 0\nMid 1 0 2\nSink 0 2 0\n",
            {("Source", "Mid"): 1, ("Mid", "Sink"): 2},
        ),
        (
            "Source,Sink,Far\n0,0.5,0\n0.5,0,2\n0,2,0\n",
            {("Source", "Sink"): 0.5, ("Sink", "Far"): 2},
        ),
        ("source_area,source,target,weight\n10,NA,007,0.5\n20,007,Île,2\n", WEIGHTED),
        ("from_name,from_id,to_id,to_name\nNA,1,2,007\n007,2,3,Île\n", PLAIN),
        (
            "start_date,end_date,origin,destination,head\n2001,2002,NA,007,0.5\n2003,2004,007,Île,2\n",
            WEIGHTED,
        ),
        ("from,to,reach_id,survey_year\nNA,007,101,2001\n007,Île,102,2002\n", PLAIN),
        ("from,to,visits per year\nNA,007,0.5\n007,Île,2\n", WEIGHTED),
        ("0,1\na,b\nb,c\n", {("a", "b"): 1, ("b", "c"): 1}),
        (
            ",0,1,2\n0,a,b,0.5\n1,b,c,2\n2,c,d,1\n3,d,e,1\n",
            {("a", "b"): 0.5, ("b", "c"): 2, ("c", "d"): 1, ("d", "e"): 1},
        ),
        ("level_0,level_1,0\nNA,007,0.5\n007,Île,2\n", WEIGHTED),
        ("0 0.5 0\n0.5 0 2\n0 2 0\n", {(1, 2): 0.5, (2, 3): 2}),
        ("V1,V2,V3\n0,1,0\n0,0,1\n0,1,0\n", {(1, 2): 1, (2, 3): 1, (3, 2): 1}),
        ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n', {("1", "2"): 1, ("2", "3"): 1}),
        ('"","V1","V2"\n"1",1,2\n"2",2,3\n', {("1", "2"): 1, ("2", "3"): 1}),
        ("Upstream,Downstream\nNA,007\n007,Île\n", PLAIN),
        (
            "0 1 {'weight': 0.5}\n1 2 {'weight': 1}\n2 0 {'weight': 2}\n",
            {("0", "1"): 0.5, ("1", "2"): 1, ("0", "2"): 2},
        ),
        (
            "Source,Target,Type\n#2,#1,Directed\n#1,#2,Directed\n",
            {("#2", "#1"): 1, ("#1", "#2"): 1},
        ),
        (
            "id,site1,site2\n1,10,20\n2,20,30\n3,30,40\n4,40,50\n",
            {(f"{k}0", f"{k + 1}0"): 1 for k in range(1, 5)},
        ),
        ("link,upstream,downstream,year\n2,NA,007,2019\n3,007,Île,2020\n", PLAIN),
        ("predator,prey\nNA,007\n007,Île\n", PLAIN),
        (
            ",NA,007,Île,Sum\nNA,0,0.5,0,0.5\n007,0.5,0,2,2.5\nÎle,0,2,0,2\nSum,0.5,2.5,2,5\n",
            WEIGHTED,
        ),
        ("2,3\n1,2\n", {("1", "2"): 1, ("2", "3"): 1}),
    ],
)
def test_an_ordinary_file_is_read_as_a_clean_one(read, content, expected):
    assert links(read(content)) == expected


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Ponds"],
        [],
        [None, "NA", "007", "Île"],
        ["NA", 0, 0.5, None],
        ["007", 0.5, 0, 2],
        ["Île", 0, 2, 0],
    ):
        book.active.append(row)
    book.save(tmp_path / "g.xlsx")
    assert links(sy.landscape(tmp_path / "g.xlsx")) == WEIGHTED


@pytest.mark.parametrize(
    ("name", "write"), [("g.graphml", nx.write_graphml), ("g.gml", nx.write_gml)]
)
def test_a_graph_is_read(tmp_path, name, write):
    write(
        nx.DiGraph((*pair, {"weight": weight}) for pair, weight in WEIGHTED.items()),
        tmp_path / name,
    )
    found = sy.landscape(tmp_path / name)
    assert (links(found), found.layers[0].directed) == (WEIGHTED, True)


def test_layers_come_from_a_column_and_are_written_back(read):
    found = read("layer,from,to\nsea,a,b\nair,b,c\nsea,d,d\n")
    assert [(layer.name, links(found, k)) for k, layer in enumerate(found.layers)] == [
        ("sea", {("a", "b"): 1}),
        ("air", {("b", "c"): 1}),
    ]
    assert found.notes[0].endswith(
        "4 patches, 2 undirected links in 2 layers (sea, air); left out 1 link from a patch to itself"
    )
    assert read(found.to_csv()).to_dict() == found.to_dict()


def test_direction_is_written_back(read):
    found = sy.landscape([nx.DiGraph(["ab", "bc"]), nx.Graph(["ab", "ac"])])
    for before, after in zip(found.layers, read(found.to_csv()).layers, strict=True):
        assert np.array_equal(before.matrix.toarray(), after.matrix.toarray())


def test_a_list_with_distances_and_weights_gives_those_that_are_asked_for(read):
    content = "from,to,distance,weight\na,b,1,9\nb,c,5,0.1\n"
    assert links(read(content, radius=3)) == {("a", "b"): 1}
    assert links(read(content)) == {("a", "b"): 9, ("b", "c"): 0.1}


def test_distances_in_memory_are_taken_as_those_in_a_file():
    distances = np.array([[0, 1, 5], [1, 0, 2], [5, 2, 0]])
    for given in (distances, np.tril(distances)):
        assert links(sy.landscape(given, radius=3)) == {(1, 2): 1, (2, 3): 1}
    assert links(sy.landscape(nx.Graph(distances), kernel="exponential:2"))[
        "0", "2"
    ] == pytest.approx(math.exp(-2.5))
    assert set(links(sy.landscape(distances, weighted=False)).values()) == {1}
    for given in ("lattice:n=9", nx.path_graph(3)):
        with pytest.raises(sy.SympatryError, match="has no distances"):
            sy.landscape(given, radius=2)


def test_distances_and_coordinates_make_the_same_links(read):
    points, matrix = (
        "site,X (m),Y (m)\na,0,0\nb,3,4\nc,3,0\n",
        ",a,b,c\na,0,5,3\nb,5,0,4\nc,3,4,0\n",
    )
    for content in (
        points,
        matrix,
        ",a,b,c\na,,,\nb,5,,\nc,3,4,\n",
        "from,to,distance\na,b,5\na,c,3\nb,c,4\n",
    ):
        assert links(read(content, radius=4)) == {("a", "c"): 1, ("b", "c"): 1}
        assert links(read(content, kernel="exponential:2"))["a", "b"] == pytest.approx(
            math.exp(-2.5)
        )
    globe = read("Lat,Lon\n0,179.5\n0,-179.5\n", kernel="exponential:100")
    assert links(globe)[1, 2] == pytest.approx(math.exp(-1.11195), rel=1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "a,b,1\nb,a,2\n",
            "(?s)line 2: the link between b and a has the weights 1 and 2.*--directed",
        ),
        ("0,5,3\n5,0,4\n3,4,0\n", "(?s)distances or strengths.*--matrix"),
        ("x,y\n0,0\n1,1\n", "(?s)make no links.*--radius"),
        ("1,2,1\n2,3,1\n3,1,2\n", "a matrix or a list"),
        ("a,b,1\nb,c,NA\nc,d,1\nd,e,1\n", "line 2: a weight is 'NA'"),
        ("a,b,1\nb,c\nc,d,1\nd,e,1\n", "line 2: this row has 2 cells"),
        ("a,b,-1\n", "negative"),
        ("from,to,old,new\na,b,1,2\n", "which column has the weights"),
        (",p1,p2\nbee,1,0\nfly,0,1\nant,1,1\n", "3 rows and 2 columns"),
        ("who,xcor,ycor\n1,10,20\n2,13,24\n", "(?s)make no links.*--radius"),
        ("", "no rows"),
    ],
)
def test_an_ambiguous_file_names_its_cause(read, content, message):
    with pytest.raises(sy.SympatryError, match=message):
        read(content)


def test_a_column_that_is_guessed_is_named(read):
    assert (
        read("a,b,voles\nNA,007,3\n007,Île,2\n")
        .notes[0]
        .endswith("'a' and 'b' for the ends; took 'voles' for the weights")
    )


def test_a_formula_without_a_stored_value_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in ([0, "=A2"], [1, 0]):
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    with pytest.raises(sy.SympatryError, match="formula in B1"):
        sy.landscape(tmp_path / "m.xlsx")


def test_xml_entities_are_refused(read):
    with pytest.raises(sy.SympatryError, match="XML entities"):
        read('<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>', "g.graphml")


@pytest.mark.parametrize(
    ("name", "options", "patches", "count"),
    [
        ("bodie_pika/inter_patch_distances.txt", {"radius": 1e9}, 79, 79 * 78 // 2),
        (
            "philippine_reefs/xyzlist_Acroporamillepora_2011_DJF.csv",
            {"directed": True},
            3776,
            73_571 - 2635,
        ),
        ("philippine_reefs/PH_reef_centroids_3776.csv", {"radius": 0.001}, 3776, 0),
        ("great_barrier_reef/reefFlow.csv", {}, 321, 57_432),
        ("other_networks/Network_453.graphml", {}, 158, 188),
        ("other_networks/net1links.txt", {}, 43, 72),
    ],
)
def test_a_public_file_has_its_counts(name, options, patches, count):
    found = sy.landscape(data_file("landscapes", name), **options)
    assert (found.patches, sum(layer.links for layer in found.layers)) == (patches, count)


def test_the_pika_distances_are_those_of_their_coordinates():
    files = [
        data_file("landscapes", f"bodie_pika/{name}.txt")
        for name in ("inter_patch_distances", "patch_coordinates")
    ]
    first, second = (
        layer.matrix.toarray() for layer in sy.landscape(files, kernel="exponential:1000").layers
    )
    assert np.allclose(first, second, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("bodie_pika/patch_coordinates.txt", ("--kernel", "exponential:300")),
        ("philippine_reefs/xyzlist_Acroporamillepora_2011_DJF.csv", ("--directed",)),
        ("great_barrier_reef/reefFlow.csv", ()),
    ],
)
def test_species_persist_on_a_public_landscape(command, name, flags):
    options = ("-c", 0.3, "-e", 0.05, "--steps", 500, "--seed", 1, "--format", "json")
    found = json.loads(
        command("compete", "--layer", data_file("landscapes", name), *flags, *options).stdout
    )
    assert 0 < found["simulation"]["mean"][0] < found["predictions"]["nodes"]["occupancy"][0] + 0.01
