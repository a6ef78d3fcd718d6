import pytest

from emicat.catalog.demo import aerocom, llnl, reas_pop, ship_hindcast, ship_nox


@pytest.mark.parametrize("module", [llnl, reas_pop, ship_hindcast])
def test_a_sample_is_read_without_a_warning_and_takes_no_real_name(tmp_path, offline, module):
    [sample] = module.samples(tmp_path)
    rows = offline.rows("inspect", sample.path, "--strict")
    assert {row["dataset"] for row in rows} == {f"synthetic-{rows[0]['reader']}"}


def test_the_samples_that_follow_published_totals_pass_their_check(tmp_path, cli):
    [sample], [ships] = aerocom.samples(tmp_path), ship_nox.samples(tmp_path)
    quick = [path for path in sample.path.rglob("*.nc") if not path.name.startswith(("GFED", "dust", "salt", "dms"))]
    stored = cli.rows("ingest", *quick, ships.path, "--strict")
    assert len(stored) == 4
    for version in stored:
        assert version["dataset"].startswith("synthetic-")
        assert "ok" in {row["status"] for row in cli.rows("check", version["dataset"])}
