import asyncio
import signal
import socket
import time
from contextlib import closing

import pytest
from sqlalchemy import text

from emicat.catalog.web import limits, server
from emicat.catalog.web.guard import Guard, error_response
from emicat.catalog.web.reader import Reader, TooSlowError
from emicat.core.errors import EmicatError

from support.cli import Cli
from support.web import Client


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:1", 200),
        ("[::1]:1", 200),
        ("EMICAT.test", 200),
        ("other.test", 400),
        ("localhost.test", 400),
        ("192.0.2.1", 400),
        ("[", 400),
        ("", 400),
    ],
)
def test_the_host_header_is_checked(client, host, status):
    for path in ("/", "/api/region-sets"):
        assert client.request(path, headers={"Host": host}).status == status


@pytest.mark.parametrize(("host", "status"), [("192.0.2.1:8000", 200), ("lab", 200), ("other.test", 400)])
def test_on_a_network_any_address_will_do_but_not_any_name(host, status):
    sent = []

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "method": "GET", "path": "/", "query_string": b"", "headers": [(b"host", host.encode())]}
    asyncio.run(Guard(error_response(200, ""), ["lab"], loopback_only=False)(scope, None, send))
    assert sent[0]["status"] == status


def test_only_reading_is_offered(client):
    assert client.request("/api/totals", "POST", ref="alpha").status == 405
    assert "default-src 'self'" in client.request("/").headers["Content-Security-Policy"]


def test_no_parameter_is_a_path_or_sql(site):
    client = site.client
    assert "no dataset" in client.error("lineage", ref=str(site.file))
    assert "geometry" in client.error("totals", 422, ref="alpha", geometry=str(site.file))
    assert "grid" in client.error("grid.nc", 422, ref="alpha", grid=str(site.file))
    assert "no dataset" in client.error("totals", ref="alpha' OR '1'='1")
    assert client.request("/../app.py").status == 404


@pytest.mark.parametrize(
    ("name", "query", "status", "words"),
    [
        ("totals", {}, 422, "ref"),
        ("totals", {"ref": "al\0pha"}, 422, "ref"),
        ("totals", {"ref": ["alpha"] * 9}, 422, "at most 8"),
        ("totals", {"ref": "a" * 9000}, 414, "longer than"),
        ("totals", {"ref": "alpha", "bbox": "1,2,3"}, 400, "four numbers"),
        ("totals", {"ref": "alpha", "start": "soon"}, 400, "soon"),
        ("totals", {"ref": "alpha", "regions": "countries", "by": "day"}, 400, "one region"),
        ("map", {"ref": "alpha", "start": "1850", "end": "1850"}, 400, "from 2000 to 2001"),
        ("map", {"ref": "alpha", "panel": 1}, 400, "no panel 1"),
        ("map", {"ref": "alpha", "base": "whole"}, 400, "no species in common"),
        ("map", {"ref": "alpha", "base": "beta", "end": "2000"}, 400, "beta@1 has nothing"),
        ("map.png", {"ref": "alpha", "width": 100_000}, 422, "width"),
        ("map.png", {"ref": "alpha", "window": "nan,0,1,1"}, 400, "box"),
        ("value", {"ref": "alpha", "lon": "nan", "lat": 0}, 422, "lon"),
        ("regions", {"regions": "nowhere"}, 400, "no region set"),
    ],
)
def test_a_bad_request_is_told_why(client, name, query, status, words):
    assert words in client.error(name, status, **query)


@pytest.mark.parametrize(
    ("limit", "name"),
    [("ROWS", "totals"), ("MAP_CELLS_READ", "map"), ("DOWNLOAD_CELLS", "grid.nc")],
)
def test_what_is_too_large_is_refused(client, monkeypatch, limit, name):
    monkeypatch.setattr(limits, limit, 1)
    assert "past the limit of 1 " in client.error(name, ref="alpha", start="2000-02")


def test_a_request_whose_time_is_up_says_so(client, monkeypatch):
    client.get("region-sets")
    monkeypatch.setattr(limits, "SECONDS", 0)
    assert "took more than 0 s" in client.error("totals", 504, ref="alpha")


def test_the_work_itself_stops_when_the_time_is_up(site, monkeypatch):
    monkeypatch.setattr(limits, "SECONDS", 0.2)
    with closing(Reader(site.url)) as reader:
        with pytest.raises(EmicatError, match="statement timeout"):
            reader.database.rows("SELECT pg_sleep(20)")
        stopped = []

        def many_short_queries(database):
            try:
                for _ in range(2000):
                    database.rows("SELECT pg_sleep(0.01)")
            except EmicatError:
                stopped.append(True)

        with pytest.raises(TooSlowError):
            asyncio.run(reader.run(lambda database: (time.sleep(0.3), many_short_queries(database))))
        reader._threads.shutdown()
    assert stopped


def test_no_connection_can_write(site):
    with closing(Reader(site.url)) as reader:
        with pytest.raises(EmicatError, match="read-only"):
            reader.database.rows("CREATE TABLE public.scribble ()")
        with pytest.raises(EmicatError, match="read-only"), reader.database.session() as session:
            session.execute(text("CREATE TABLE public.scribble ()"))


def test_the_command_listens_on_loopback_until_it_is_stopped(site):
    with Cli(site.url).spawn("serve", "--port", 0) as process:
        try:
            line = process.stdout.readline()
            assert "http://127.0.0.1:" in line
            port = int(line.split(":")[2].partition("/")[0])
            assert Client(port).get("totals", ref="whole")["rows"][0]["value"] == pytest.approx(800)
        finally:
            process.send_signal(signal.SIGTERM)
        assert (process.wait(), process.stderr.read()) == (0, "")


def test_on_a_network_it_says_that_it_has_no_log_in(site, monkeypatch):
    class OnEveryNetwork:
        def getsockname(self):
            return "0.0.0.0", 8000

    monkeypatch.setattr(server, "_listen", lambda host, port: OnEveryNetwork())
    monkeypatch.setattr(server.Server, "run", lambda self: None)
    result = Cli(site.url)("serve", "--host", "0.0.0.0")
    assert "no log-in" in result.err and f"http://{socket.gethostname()}:8000/" in result.out


def test_a_port_in_use_or_an_empty_host_is_an_error(site):
    assert "try another --port" in Cli(site.url).error("serve", "--port", site.client.port)
    assert "--host is empty" in Cli(site.url).error("serve", "--host", "")
