"""TSPLIB files give the distances that the format defines, or a message that names the cause."""

import gzip
import math
from itertools import combinations, product
from random import Random

import pytest

from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.files import FileOptions, open_graph, tsplib


def points(metric: str, *rows: str) -> str:
    listed = "".join(f"{city} {row}\n" for city, row in enumerate(rows, 1))
    return (
        f"TYPE : TSP\nDIMENSION : {len(rows)}\nEDGE_WEIGHT_TYPE : {metric}\nNODE_COORD_SECTION\n{listed}EOF\n"
    )


def matrix(form: str, cities: int, numbers: str) -> str:
    head = f"TYPE: TSP\nDIMENSION: {cities}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{numbers}\n"


@pytest.fixture
def distances(tmp_path):
    def read(content: str | bytes, **options) -> dict:
        path = tmp_path / "graph"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        graph, found = open_graph(path, FileOptions(**options)), {}
        assert not graph.shape.directed
        for updates in (block.updates for block in graph.blocks()):
            assert set(updates.delta) == {1} and len(updates) <= 2 * tsplib.BLOCK_EDGES
            for *ends, weight in zip(updates.source, updates.target, updates.weight, strict=True):
                pair = tuple(sorted(ends))
                assert pair not in found
                found[pair] = weight
        return found

    return read


@pytest.mark.parametrize(
    ("metric", "one", "other", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # 2.5 goes up, not to the even number
        ("EUC_2D", "-1e1 0", "-9 1", 1),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("CEIL_2D", "0 0", "3 4", 5),
        ("MAN_2D", "0 0", "1.25 -3.25", 5),
        ("MAN_3D", "0 0 0", "1 -2 3", 6),
        ("MAX_2D", "0 0", "1 -3.4", 3),
        ("MAX_3D", "0 0 0", "1 2 -4.5", 5),
        ("ATT", "0 0", "30 10", 10),
        ("ATT", "0 0", "30 11", 11),
        ("GEO", "12.34 56.07", "12.34 56.07", 1),
        ("GEO", "0 -0.45", "0 0.45", 167),  # a degree and a half of the equator is 166.99 km
    ],
)
def test_each_metric_rounds_its_own_way(distances, metric, one, other, distance):
    assert distances(points(metric, one, other)) == {(1, 2): distance}


def test_points_across_blocks(distances, monkeypatch):
    monkeypatch.setattr(tsplib, "BLOCK_EDGES", 7)
    random = Random(0)
    places = {city: (random.uniform(-99, 99), random.uniform(-99, 99)) for city in range(1, 21)}
    expected = {(a, b): int(math.dist(places[a], places[b]) + 0.5) for a, b in combinations(places, 2)}
    assert distances(points("EUC_2D", *(f"{x} {y}" for x, y in places.values()))) == expected


@pytest.mark.parametrize(
    "form",
    ["FULL_MATRIX", *map("".join, product(["UPPER_", "LOWER_"], ["", "DIAG_"], ["ROW", "COL"]))],
)
def test_each_matrix_format(distances, monkeypatch, form):
    monkeypatch.setattr(tsplib, "BLOCK_EDGES", 3)
    cities = range(1, 7)
    cells = [cell[::-1] if "COL" in form else cell for cell in product(cities, cities)]
    if form != "FULL_MATRIX":
        cells = [(i, j) for i, j in cells if ("DIAG" in form if i == j else (i < j) == ("UPPER" in form))]
    numbers = "".join(f"{min(cell)}{max(cell)}" + " \n"[at % 4 == 3] for at, cell in enumerate(cells))
    content = matrix(form, 6, numbers) + "DISPLAY_DATA_SECTION\n1 0.5 0.5\nEOF\n"
    assert distances(content) == {(a, b): 10 * a + b for a, b in combinations(cities, 2)}


TRIANGLE = points("EUC_2D", "0 0", "3 0", "0 4")
SIDES = {(1, 2): 3, (1, 3): 4, (2, 3): 5}
SAVED_AS = {
    "no EOF": TRIANGLE.removesuffix("\nEOF\n"),
    "windows": TRIANGLE.replace("\n", "\r\n\r\n").encode("utf-16"),
    "gzipped": gzip.compress(TRIANGLE.encode(), mtime=0),
    "tabs and lower case": TRIANGLE.replace(" ", "\t").lower(),
    "remarks": "# note\nCOMMENT: a\nCOMMENT: b: c\n" + TRIANGLE.replace(": TSP", ": TSP (by someone)"),
    "colon after the section": TRIANGLE.replace("SECTION", "SECTION :"),
    "padded numbers": TRIANGLE.replace("\n1 ", "\n  001 "),
    "whole numbers as floats": matrix("UPPER_ROW", 3, "3.0 4e0 +5"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_ways_to_save_it(distances, content):
    assert distances(content) == SIDES


def test_decimals_scale_the_units(distances):
    assert distances(TRIANGLE, decimals=2, nodes=4) == {pair: 100 * side for pair, side in SIDES.items()}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TRIANGLE.replace("TSP", "ATSP"), {}, "line 1: .*'ATSP' cannot be read"),
        (TRIANGLE.replace("EUC_2D", "XRAY1"), {}, "line 3: .*'XRAY1' cannot be read"),
        (TRIANGLE.replace(": 3", ": 10001"), {}, "line 2: DIMENSION must be from 2 to 10000"),
        (TRIANGLE.replace(": 3", ": 10000"), {}, "there are 3 cities; is the file complete"),
        (TRIANGLE.replace(": 3", ": 2"), {}, "line 7: there are more than 2"),
        ("DIMENSION: 4\n" + TRIANGLE, {}, "line 3: DIMENSION is given twice"),
        ("My cities\n" + TRIANGLE, {}, "line 1: .*--skip-lines 1"),
        (TRIANGLE.partition("NODE")[0], {}, "no NODE_COORD_SECTION"),
        (TRIANGLE.replace("3 0 4", "2 0 4"), {}, "line 7: the city 2 is listed twice"),
        *((TRIANGLE.replace("0 4", bad), {}, "line 7: expected") for bad in ["0", "0 4 1", "0 4,5", "0 nan"]),
        (TRIANGLE.replace("0 4", "0 1e999"), {}, "line 7: a coordinate is beyond"),
        (TRIANGLE.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1"), {}, "line 8: FIXED_EDGES_SECTION cannot"),
        (TRIANGLE * 2, {}, "line 9: text follows EOF"),
        (TRIANGLE, {"nodes": 3}, "the city 3 is not below --nodes 3"),
        (TRIANGLE, {"decimals": 18}, "lower --decimals"),
        (TRIANGLE, {"columns": "source,target"}, "--columns does not apply"),
        (matrix("UPPER_ROW", 3, "1 2"), {}, "has 3 numbers, but there are 2"),
        (matrix("UPPER_ROW", 3, "1 2 3\n4"), {}, "line 7: .*there are more"),
        (matrix("UPPER_ROW", 3, "1 2 3.5"), {}, "line 6: the distance 3.5 is not whole"),
        (matrix("UPPER_ROW", 3, f"1 2 {2**62}"), {}, "line 6: .*out of range"),
        (matrix("FULL_MATRIX", 3, "0 1 2\n1 0 3\n2 4 0"), {}, "row 2 of the matrix differs from column 2"),
    ],
)
def test_refusals(distances, content, options, message):
    with pytest.raises(InputError, match=message):
        distances(content, **options)
