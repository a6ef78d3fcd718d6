"""The examples' tables, which are laid out for recipes, hold the published figures that the catalog ships."""

import csv

from support import ROOT

SEASONS = {"MAM": "spring", "JJA": "summer", "SON": "autumn"}


def rows(path):
    return list(csv.DictReader(line for line in (ROOT / path).read_text().splitlines() if not line.startswith("#")))


def example(name):
    return rows(f"examples/recipes/tables/{name}.csv")


def shipped(name):
    return rows(f"migrations/data/{name}.csv")


def test_population_ratios():
    regions = [row for row in shipped("hyde-population") if row["region"] != "WORLD"]
    assert example("dentener-table-b3") == [{key: row[key] for key in row if key != "1750"} for row in regions]


def test_fire_heights():
    def shares(row):
        return tuple((key.removesuffix(" m"), value) for key, value in row.items() if key[0].isdigit())

    ours = {
        (row["note"].removesuffix(" north").removesuffix(" south"), shares(row)) for row in example("dentener-table-4")
    }
    assert ours == {(row["fire"], shares(row)) for row in shipped("fire-heights")}


def test_ship_track_constraints():
    def figures(row):
        return row["relative_difference"], row["beta"], row["gamma"]

    ours = {(row["region"], row["year"]): figures(row) for row in example("vinken-table-2")}
    for row in example("vinken-table-2-seasons"):
        ours["MEDITERRANEAN", f"{SEASONS[row['season']]} {row['year']}"] = figures(row)
    assert ours == {(row["track"], row["when"]): figures(row) for row in shipped("ship-track-constraints")}
