"""The parts of a help that are our own: commands under headings, and examples."""

from typing import Any

SECTIONS = {
    "Store inventories": ("demo", "inspect", "ingest", "derive"),
    "Query the catalog": ("list", "show", "totals", "diff", "plot", "sql", "serve"),
    "Write files": ("export", "report"),
    "Audit": ("check", "verify", "provenance", "recipe", "repair", "retract", "purge"),
    "Manage the catalog": ("regions", "sectors", "references", "db"),
    "List what emicat supports": ("readers", "formats", "grids", "mechanisms"),
}

# What follows each command's name. The datasets are the demo's. A group shows the first example of each command.
EXAMPLES = {
    "": ("demo", "totals synthetic-cdiac --region USA,CHN --unit Tg", "totals -h"),
    "demo": ("--folder samples",),
    "inspect": ("gridcar.2000", "nox.nc --species NOx --basis NO2"),
    "ingest": ("downloads/cdiac/", "nox.nc --dataset my-nox --version 1 --year 2019"),
    "derive": ("scenario.toml --dry-run", "scenario.toml --version 2"),
    "list": ("--species SO2 --year 2000", "--sort fields --top 5"),
    "show": ("synthetic-cdiac", "synthetic-aerocom --sort --top 3"),
    "totals": (
        "synthetic-cdiac --region USA,CHN --year 2000 --unit TgC",
        "synthetic-cdiac --regions countries --year 2000 --top 10",
        "synthetic-aerocom --species SO2 --by category --format csv",
    ),
    "diff": ("my-nox@1 my-nox@2 --unit kt", "synthetic-cdiac --year 1980,2000 --unit Tg"),
    "plot": ("synthetic-cdiac --year 2000 -o map.png", "synthetic-cdiac --year 2000 --kind regions -o bars.png"),
    "sql": ('"SELECT dataset, version FROM emicat.versions"',),
    "serve": ("--port 8080",),
    "export": (
        "synthetic-cdiac --grid 2x2.5 -o co2.nc",
        "synthetic-cdiac --to-format hemco --grid geos-4x5 -o co2.nc",
    ),
    "report": ("synthetic-cdiac --year 2000 -o review.html",),
    "check": ("synthetic-aerocom --unit Tg",),
    "verify": ("synthetic-cdiac", "--replay"),
    "provenance": ("synthetic-cdiac", "co2.nc --format prov-json"),
    "recipe": ("my-scenario@1",),
    "repair": ("my-nox@1 --source moved/nox.nc",),
    "retract": ('my-nox@1 --reason "ingested with the wrong units"',),
    "purge": ("my-nox@1",),
    "regions list": ("countries",),
    "regions add": ("states.gpkg --name states --code-field STUSPS",),
    "regions withdraw": ('states --reason "outdated borders"',),
    "sectors list": ("synthetic-aerocom",),
    "sectors add": ("crosswalk.csv --dataset my-nox", "--dataset my-nox --like snap"),
    "references list": ("aerocom --species SO2",),
    "references data": ("--format csv",),
    "references add": ("totals.csv --dataset my-nox --unit kt",),
    "references withdraw": ('--file totals.csv --reason "wrong unit"',),
    "db start": ("",),
    "db stop": ("",),
    "db status": ("--format json",),
    "db url": ("",),
    "db upgrade": ("--db postgresql://curator@dbhost/emicat",),
    "db backup": ("catalog.dump",),
    "db restore": ("catalog.dump",),
    "readers": ("--format json",),
    "formats": ("--format json",),
    "grids": ("--format json",),
    "mechanisms": ("--format json",),
}


def write_commands(context: Any, formatter: Any) -> None:
    """Each command with the whole first paragraph of its help."""
    commands = context.command.commands
    sections = SECTIONS if context.parent is None else {}
    listed = {name for names in sections.values() for name in names}
    others = [name for name in commands if name not in listed]
    width = max(map(len, commands))
    for heading, names in (sections | {"Commands": others}).items():
        if names:
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), commands[name].help.split("\n\n")[0]) for name in names])


def write_examples(context: Any, formatter: Any) -> None:
    """They are never wrapped, so that they can be pasted."""
    path = context.command_path.partition(" ")[2]
    if path in EXAMPLES:
        examples = [(path, rest) for rest in EXAMPLES[path]]
    else:
        examples = [(name, own[0]) for name, own in EXAMPLES.items() if name.startswith(f"{path} ")]
    with formatter.section("Examples"):
        for name, rest in examples:
            formatter.write(f"  {' '.join(filter(None, ['emicat', name, rest]))}\n")
