"""Seeded fuzz of the table readers: clean tables made untidy at random, and damaged at random."""

import csv
import io
import random
import tracemalloc
import warnings
from collections import Counter
from contextlib import suppress
from itertools import combinations, permutations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from conftest import ROOT

import sympatry as sy

LABELS = [
    list("ABCDEFGH"),
    [str(k) for k in range(1, 9)],
    [str(k) for k in range(8)],
    [f"P{k}" for k in (3, 7, 10, 11, 25, 40, 41, 99)],
    "Alder Birch Cedar Damson Elm Fir Gum Hazel".split(),
    "Big Pond,Île Verte,Mill Pond,St. Ann's,Far End,Source Pool,Lake 2,Old Mere".split(","),
]
HEADINGS = [
    [["Newt survey"]],
    [["Survey of ponds", "2019"]],
    [["Table 2. Moves from pond to pond, in spring; all sites"], []],
    [["Site", "Lake District"], ["Season", "spring"], ["Observer:", "J. Smith"]],
    [["# exported 2020-03-01"], ["# by hand"]],
    [["Study", "ponds", "2019", "draft"], [], []],
]
FOOTERS = [
    [["Source: Smith et al.", "2019"]],
    [[], ["Two ponds were dry in July, and were not visited"]],
    [[], ["patch", "area"], ["@", "12"], ["@", "7"]],
    [[], ["Notes"], ["* estimated"]],
    [["Exported", "2020-03-01"]],
]
LIST_HEADERS = [
    "from to weight",
    "Source Target Rate",
    "pond1 pond2 voles",
    "origin_id dest_id flow",
]
SITE_HEADERS = ["site x y", "Name Easting Northing", "ID X_coord Y_coord", "pond GPS_x GPS_y"]


def clean_table(chance):
    """Its rows, a row of totals for it, the options, and the right links by their pairs of labels."""
    labels = chance.choice(LABELS)[: chance.randint(4, 8)]
    kind = chance.choice(["list", "pairs", "matrix", "sites"])
    if kind == "sites":
        points = {label: (chance.randint(0, 40) / 4, chance.randint(0, 40) / 4) for label in labels}
        rows = [chance.choice(SITE_HEADERS).split(), *([x, *points[x]] for x in labels)]
        near = [
            (a, b)
            for a, b in permutations(labels, 2)
            if np.hypot(*np.subtract(points[a], points[b])) <= 4.1
        ]
        return rows, ["Mean", 2.5, 3], {"radius": 4.1}, dict.fromkeys(near, 1)

    ring = list(zip(labels, [*labels[1:], labels[0]], strict=True))
    chords = [pair for pair in combinations(labels, 2) if chance.random() < 0.2]
    weights = [1] if kind == "pairs" else [0.25, 0.5, 1, 2, 3, 12.5]
    right = {pair: chance.choice(weights) for pair in ring + chords}
    if kind == "matrix":
        body = [[a, *(right.get((a, b), 0) for b in labels)] for a in labels]
        rows = [[chance.choice(["", "pond", "from\\to"]), *labels], *chance.sample(body, len(body))]
        return rows, ["Total", *[7] * len(labels)], {"matrix": "strengths"}, right
    width = 2 if kind == "pairs" else 3
    body = [[*pair, weight][:width] for pair, weight in right.items()]
    rows = [chance.choice(LIST_HEADERS).split()[:width], *chance.sample(body, len(body))]
    return rows, ["Total", *[""] * (width - 2), 9], {"directed": True}, right


def untidied(rows, totals, chance):
    header, *body = rows
    labels = [row[0] for row in body]
    if chance.random() < 0.3:
        body.insert(chance.randint(1, len(body) - 1), header)
    if chance.random() < 0.3:
        body.insert(chance.randint(1, len(body) - 1), [])
    if chance.random() < 0.3 and len(header) > 2:
        body.insert(0, ["", *["(m)"] * (len(header) - 1)])
    rows = [header, *body, *([totals] if chance.random() < 0.4 else [])]
    heading = chance.choice([[], *HEADINGS])
    footer = [
        [chance.choice(labels) if x == "@" else x for x in row]
        for row in chance.choice([[], *FOOTERS])
    ]
    return [*heading, *rows, *footer]


def saved(rows, folder, chance):
    """As a spreadsheet, R or Windows would save it, or as pandas would then read it."""
    form = chance.choice([",", ",", ";", "\t", " ", "xlsx", "frame"])
    width = max(map(len, rows))
    if form in ("xlsx", "frame") or (form != " " and chance.random() < 0.5):
        rows = [[*row, *[""] * (width - len(row))] for row in rows]
    if form == "xlsx":
        book = openpyxl.Workbook()
        margin = [None] * chance.randint(0, 1)
        for row in rows:
            book.active.append(margin + [None if cell == "" else cell for cell in row])
        book.save(folder / "t.xlsx")
        return folder / "t.xlsx"
    if form == ";":
        rows = [
            [str(x).replace(".", ",") if isinstance(x, float) else x for x in row] for row in rows
        ]
    text = io.StringIO()
    quoting = csv.QUOTE_NONNUMERIC if form == " " or chance.random() < 0.3 else csv.QUOTE_MINIMAL
    ending = chance.choice(["\n", "\r\n"])
    separator = "," if form == "frame" else form
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(rows)
    if form == "frame":
        return pd.read_csv(io.StringIO(text.getvalue()))
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    (folder / "t.csv").write_bytes(text.getvalue().encode(encoding))
    return folder / "t.csv"


def check_untidy_table(seed, folder):
    chance = random.Random(seed)
    rows, totals, options, right = clean_table(chance)
    untidy = untidied(rows, totals, chance)
    with warnings.catch_warnings():
        # By chance the last site may lie at the sum of the others, which rightly gets a warning.
        if "radius" in options:
            *others, last = (np.array(row[1:], float) for row in rows[1:])
            if np.allclose(last, sum(others)):
                warnings.filterwarnings("ignore", ".* has the sum of the others")
        found = sy.landscape(saved(untidy, folder, chance), **options)
    labels = found.labels
    links = {(labels[i], labels[j]): x for (i, j), x in found.layers[0].matrix.todok().items()}
    assert links == right, untidy
    assert set(labels) == {row[0] for row in rows[1:]}, untidy


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 10_000), marks=pytest.mark.slow)]
)
def test_an_untidy_table_gives_the_links_that_it_was_made_from(tmp_path, seeds):
    for seed in seeds:
        check_untidy_table(seed, tmp_path)


PIECES = [
    *'",;\t \n\r#%-.\\/|0°',
    *[
        "\n\n",
        ",,",
        "NA",
        "1e999",
        "-1",
        "1/0",
        "²",
        "٣",
        "9" * 5000,
        "Total",
        "from,to",
        "x,y",
        "lat",
    ],
    *[
        "lon",
        "winner",
        "loser",
        "wins",
        "result",
        "score",
        "layer",
        "\x00",
        "\ufeff",
        "{}",
        "sep=;",
        "(",
    ],
]


def damaged(text, chance):
    for _ in range(chance.randint(1, 5)):
        at = chance.randint(0, len(text))
        end = at + chance.choice([0, 0, 1, 1, 3, 10, 1000])
        lines = text.split("\n")
        text = chance.choice(
            [
                text[:at] + chance.choice(PIECES) + text[end:],
                text[:at] + chance.choice(PIECES) + text[at:],
                text[:at] + text[end:],
                "\n".join(chance.choices(lines, k=len(lines))),
            ]
        )
    return text


def check_damaged_table(seed, folder, samples):
    """Gives how many readers had a result. Anything but a result or a clear error is raised."""
    chance = random.Random(seed)
    if chance.random() < 0.5:
        text = chance.choice(samples)
    else:
        rows, totals, _, _ = clean_table(chance)
        text = "\n".join(",".join(map(str, row)) for row in untidied(rows, totals, chance))
    text = damaged(text, chance)
    source = folder / "t.csv"
    source.write_bytes(text.encode())
    if chance.random() < 0.3:
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            source = pd.read_csv(source, index_col=chance.choice([None, 0]))
    results = 0
    for read in (sy.landscape, lambda x: sy.landscape(x, radius=3), sy.balance, sy.tournament):
        try:
            with warnings.catch_warnings(action="ignore", category=sy.SympatryWarning):
                read(source)
            results += 1
        except sy.SympatryError as error:
            assert error.cause and error.remedy, text
    return results


@pytest.fixture
def samples():
    from test_contests import LAYOUTS

    files = sorted((ROOT / "tests" / "faults" / "tables").glob("*.csv"))
    return [path.read_text("utf-8") for path in files] + [x.replace("|", "\n") for x in LAYOUTS]


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 10_000), marks=pytest.mark.slow)]
)
def test_a_damaged_table_gives_a_result_or_a_clear_error(tmp_path, samples, seeds):
    outcomes = Counter(check_damaged_table(seed, tmp_path, samples) > 0 for seed in seeds)
    assert min(outcomes[True], outcomes[False]) > len(seeds) / 10


@pytest.mark.parametrize(
    "text",
    [
        "," * 20_000 + "x\n" + "a,b\n" * 2000,
        "from,to" + ",x" * 20_000 + "\n" + "a,b\n" * 2000,
        'from,to\na,"b\n' + "c,d\n" * 50_000,
        "from,to\n" + "a" * 200_000 + "," + " " * 200_000 + "b",
        "from,to\n" + "Total " * 30_000 + "," + "-" * 100_000 + "x",
        "site,lat,lon\na," + "1 " * 50_000 + "," + "1" * 100_000 + "x",
        "# x\n" * 10_000 + "a,b",
    ],
    ids=range(7),
)
def test_a_lopsided_table_takes_little_memory(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    sy.landscape(ROOT / "examples" / "migration.csv", matrix="strengths")  # for its imports
    tracemalloc.start()
    try:
        with suppress(sy.SympatryError):
            sy.landscape(tmp_path / "t.csv")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 30e6
