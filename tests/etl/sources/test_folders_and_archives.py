"""Finding, unpacking and sorting out the files that a user names."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile

import ncompress
import numpy as np
import pytest

from emicat.core import limits
from emicat.core.double_counting import double_counts
from emicat.core.errors import EmicatError
from emicat.core.field import Field
from emicat.core.grid import Grid
from emicat.core.period import Period
from emicat.etl.sources.discovery import companions, gather

from support import ROOT, layouts
from support.layouts import write

STREAMS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "Z": lambda data: ncompress.compress(data)}


def zipped(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def tarred(members):
    """A member is its bytes, or a kind of link and its target."""
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            item = tarfile.TarInfo(name)
            if isinstance(data, tuple):
                (item.type, item.linkname), data = data, b""
            item.size = len(data)
            archive.addfile(item, io.BytesIO(data))
    return out.getvalue()


def contents(*paths):
    with gather(paths) as sources:
        return {source.name: source.path.read_bytes() for source in sources}


@pytest.fixture
def save(tmp_path):
    def save(name, data):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


@pytest.mark.parametrize("kind", STREAMS)
def test_archives_within_archives(save, kind):
    pack = STREAMS[kind]
    inner = tarred({f"y/a.txt.{kind}": pack(b"a"), "__MACOSX/._a": b"", "b.zip": zipped({"b.txt": b"b"})})
    with gather([save("all", pack(inner))]) as sources:
        found = [(source.name, source.path.name, source.path.read_bytes()) for source in sources]
    assert found == [("all/b.zip/b.txt", "b.txt", b"b"), (f"all/y/a.txt.{kind}", "a.txt", b"a")]
    assert not sources[0].path.exists()


def test_folders_globs_and_links_give_each_file_once(save, tmp_path):
    (
        save("data/2010/e.csv", b"1"),
        save("elsewhere/e.csv", b"2"),
        save("data/.DS_Store", b""),
        save("data/[x].csv", b"3"),
    )
    (tmp_path / "data/2011").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "data/loop").symlink_to(tmp_path / "data")
    found = contents(tmp_path / "data", tmp_path / "data/*/e.csv", tmp_path / "data/[x].csv")
    assert found == {"2010/e.csv": b"1", "2011/e.csv": b"2", "[x].csv": b"3"}


def test_a_broken_link_or_a_pipe_is_not_skipped(save, tmp_path):
    save("a.csv", b"1")
    (tmp_path / "b.nc").symlink_to("gone")
    with pytest.raises(EmicatError, match=r"b\.nc: it is a link to nothing"):
        contents(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(EmicatError, match="pipe: it is a pipe"):
        contents(tmp_path / "pipe")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_never_land_outside_the_scratch_folder(save, tmp_path, pack):
    names = ["../up", str(tmp_path / "absolute"), "a/../../up", "..\\up", "..", "x" * 400, "line\nend"]
    with gather([save("in/odd", pack({name: name.encode() for name in names}))]) as sources:
        [scratch] = {source.path.resolve().parent.parent for source in sources}
        assert scratch.name.startswith("emicat-")
        assert sorted(source.path.read_text() for source in sources) == sorted(names)
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "odd"]


def test_tar_hard_links_are_files_and_other_links_are_not_followed(save):
    outside = str(save("outside", b"not in the archive"))
    links = {"b": (tarfile.LNKTYPE, "a"), "c": (tarfile.SYMTYPE, outside), "d": (tarfile.LNKTYPE, outside)}
    with pytest.warns(match="passed over") as notices:
        assert contents(save("t.tar", tarred({"a": b"1"} | links))) == {"t.tar/a": b"1", "t.tar/b": b"1"}
    assert len(notices) == 2


@pytest.mark.parametrize(
    "data",
    [
        *(STREAMS[kind](bytes(range(256)) * 9)[:-9] for kind in ("gz", "bz2", "xz")),
        zipped({"a": b"1"})[:-9],
        tarred({"a": b"1", "b": b"2"})[:1024],
    ],
    ids=["gz", "bz2", "xz", "zip", "tar cut between members"],
)
def test_cut_archives_are_refused(save, data):
    with pytest.raises(EmicatError, match="cut: the archive is damaged or cut short"):
        contents(save("cut", data))


@pytest.mark.parametrize("kind", [*STREAMS, "zip", "zips in a zip"])
def test_an_archive_that_swells_is_stopped_early(save, monkeypatch, kind):
    monkeypatch.setattr(limits, "ARCHIVE_ALLOWANCE", 2**20)
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 4 * 2**20)  # reaching this would give another message
    monkeypatch.setattr(limits, "ARCHIVE_RATIO", 100)
    packs = STREAMS | {
        "zip": lambda data: zipped({"a": data[: 3 * 2**20]}),
        "zips in a zip": lambda data: zipped({str(n): zipped({"a": data[: 2**19]}) for n in range(12)}),
    }
    with pytest.raises(EmicatError, match="limit of 100 times its own size"):
        contents(save("small", packs[kind](bytes(6 * 2**20))))


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("ARCHIVE_MEMBERS", 2, "limit of 2 files"),
        ("ARCHIVE_BYTES", 1000, "limit of 0 GiB"),
        ("ARCHIVE_DEPTH", 1, "nested past the limit"),
        ("DISK_RESERVE", 2**62, "set TMPDIR"),
    ],
)
def test_other_limits(save, monkeypatch, limit, value, cause):
    path = save("a.zip", zipped({"a": b"1", "b.zip": zipped({"c": bytes(2000)})}))
    assert len(contents(path)) == 2
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(EmicatError, match=cause):
        contents(path)


def test_every_limit_is_documented():
    page = (ROOT / "docs/limits.md").read_text()
    assert [name for name in vars(limits) if name.isupper() and f"`{name}`" not in page] == []


def test_companions_are_the_nearest_and_each_folder_is_listed_once(save, tmp_path, monkeypatch):
    for n in range(20):
        save(f"old/{n}.dat.gz", gzip.compress(b""))
    save("old/SUMS", b"old")
    save("old/new.zip", zipped({"x/1.dat": b"", "x/sums": b"new"}))
    with gather([tmp_path / "old/*.gz", tmp_path / "old/*.zip"]) as sources:
        listed, scandir = [], os.scandir
        monkeypatch.setattr(os, "scandir", lambda folder: listed.append(folder) or scandir(folder))
        assert [companions(source, "sums")[0].read_text() for source in sources] == ["old"] * 20 + ["new"] * 2
        assert len(listed) == len(set(listed))


def test_paperwork_is_passed_over_with_a_notice(offline, tmp_path):
    layouts.reas(tmp_path)
    paperwork = {
        "README.txt": "The table starts:\nlat,lon,value\n1,2,3\nand goes on like that.\n",
        "LICENSE": "Free to use.\n",
        "files.lst": f"{'0a' * 16}  {layouts.REAS_NAME}\n",
        "paper.pdf": "%PDF-1.4\n1 0 obj\n",
    }
    for name, content in paperwork.items():
        write(tmp_path / name, content)
    assert offline("inspect", tmp_path).err.count("passed over") == len(paperwork)
    assert [row["value"] for row in offline.rows("inspect", tmp_path)] == [84e3]


@pytest.mark.parametrize("name", ["summary.csv", "readme_plants.csv", "licensed_plants.txt", "notes.md"])
def test_emissions_are_read_whatever_the_file_is_called(offline, tmp_path, name):
    write(tmp_path / name, layouts.LONG_TABLE), write(tmp_path / "README", "Hello.\n")
    assert sum(row["value"] for row in offline.rows("inspect", tmp_path, "--grid", 1)) == 1750.5e3


@pytest.mark.parametrize("name", ["summary.dat", "md5_road.txt", "part2.txt"])
def test_numbers_that_no_reader_knows_stop_the_ingest(offline, tmp_path, name):
    layouts.reas(tmp_path), write(tmp_path / name, ["10 20 1.5"] * 5)
    assert f"{name}: no reader recognises it" in offline.error("inspect", tmp_path)


def test_the_same_emissions_twice_are_refused(cli, save, tmp_path):
    path = layouts.reas(tmp_path)
    archive = save("all.zip", zipped({path.name: path.read_bytes()}))
    assert "the same file" in cli.error("ingest", tmp_path)
    path.rename(tmp_path / f"{path.name} (copy)")
    for command in ("inspect", "ingest"):
        message = cli.error(command, tmp_path)
        assert "twice" in message and "(copy)" in message and archive.name in message
    assert cli.rows("list") == []


def test_an_option_needs_only_one_reader_that_takes_it(offline, tmp_path):
    layouts.reas(tmp_path), layouts.long_table(tmp_path)
    assert "own grid" in offline("inspect", tmp_path, "--grid", 1, "--option", "decimal=point").err
    assert "no --option colour" in offline.error("inspect", tmp_path, "--option", "colour=red")


@pytest.mark.parametrize(("crs", "origin", "size"), [("EPSG:4326", 0, 1), ("EPSG:3035", 4e6, 1000)])
def test_tiles_that_touch_are_no_double_count(crs, origin, size):
    def tile(column, sector="all", period=Period.year(2000)):  # noqa: B008
        grid = Grid.regular(origin + column * size, origin, size, size, 10, 10, crs)
        return Field(grid, np.ones(grid.shape), "CO", "CO", period, sector)

    assert list(double_counts([tile(0), tile(9.9999), tile(0, period=Period.year(2001))])) == []
    assert list(double_counts([tile(0, "a"), tile(0, "b"), tile(10), tile(9, "A", Period.month(2000, 2))])) in (
        [(0, 3), (2, 3)],
        [(2, 3), (0, 3)],
    )
