"""One catalog and one server for all of these tests. None of them changes it."""

from types import SimpleNamespace

import pytest

from emicat.catalog import Catalog

from support.web import fill, serving


@pytest.fixture(scope="session")
def site(new_database, drop_database, tmp_path_factory):
    url = new_database()
    with Catalog(url) as catalog:
        file = fill(catalog, tmp_path_factory.mktemp("web"))
        with serving(catalog.database, names=["emicat.test"]) as client:
            yield SimpleNamespace(url=url, catalog=catalog, client=client, file=file)
    drop_database(url)


@pytest.fixture
def client(site):
    return site.client
