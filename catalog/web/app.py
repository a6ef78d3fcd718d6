"""The routes of the JSON API, and the page's files."""

import json
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, TypeVar

import psycopg
from fastapi import APIRouter, FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response, StreamingResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp

from ...core.errors import EmicatError, require
from ...models.connection import raised_by_emicat
from . import downloads, queries, tables
from .guard import Guard, error_response
from .maps import Maps
from .reader import Reader, TooSlowError

Answer = TypeVar("Answer", bound=queries.Answer | queries.Description | queries.Value)

_ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": queries.Error, "description": "The request cannot be answered, and the message says why"},
    "5XX": {"model": queries.Error, "description": "The database is out of reach (503), or the time is up (504)"},
}
_HEADER_CHARACTERS = 500  # of each warning in a download's header
_HEADER_WARNINGS = 8


def create_app(url: str, names: Sequence[str] = (), loopback_only: bool = True) -> ASGIApp:
    """The whole site, on the catalog at `url`. `Guard` explains the other two."""
    reader = Reader(url)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        reader.close()

    app = FastAPI(
        title="emicat",
        version=version("emicat"),
        description="Read-only access to a catalog of gridded emission inventories. Masses are in kg.",
        docs_url=None,  # both of these pages load their scripts from another site
        redoc_url=None,
        lifespan=lifespan,
    )
    for kind in (EmicatError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _explain)
    app.include_router(_routes(reader), prefix="/api", responses=_ERRORS)
    app.mount("/leaflet", StaticFiles(directory=require("xstatic.pkg.leaflet", "serve").BASE_DIR))
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return Guard(GZipMiddleware(app, minimum_size=20_000, compresslevel=1), names, loopback_only)


def _routes(reader: Reader) -> APIRouter:
    api, maps = APIRouter(), Maps()

    async def answer(work: Callable[..., Answer], *arguments: object) -> Answer:
        result, warnings = await reader.run(work, *arguments)
        result.warnings = warnings
        return result

    @api.get("/versions")
    async def versions() -> queries.Table:
        """Every version, as `emicat list` gives them. `emitted` lists the species that it has emissions of."""
        return await answer(tables.versions)

    @api.get("/version")
    async def one_version(query: Annotated[queries.VersionQuery, Query()]) -> queries.Description:
        """A version's description, and the species, sectors and years that it holds."""
        return await answer(tables.describe, query)

    @api.get("/totals")
    async def totals(query: Annotated[queries.TotalsQuery, Query()]) -> queries.Table:
        """Totals with their bounds, as `emicat totals` gives them."""
        return await answer(tables.totals, query)

    @api.get("/diff")
    async def diff(query: Annotated[queries.DiffQuery, Query()]) -> queries.Table:
        """What changed from `base` to `ref`, as `emicat diff` gives it."""
        return await answer(tables.diff, query)

    @api.get("/lineage")
    async def lineage(query: Annotated[queries.VersionQuery, Query()]) -> queries.Table:
        """The records of a version and its ancestors, as `emicat provenance` gives them."""
        return await answer(tables.lineage, query)

    @api.get("/region-sets")
    async def region_sets() -> queries.Table:
        """The registered sets of regions."""
        return await answer(tables.region_sets)

    @api.get("/regions")
    async def regions(query: Annotated[queries.RegionsQuery, Query()]) -> JSONResponse:
        """The regions of a set, as GeoJSON for drawing."""
        collection, _ = await reader.run(tables.borders, query)
        return JSONResponse(collection)

    @api.get("/map")
    async def map_description(query: Annotated[queries.MapQuery, Query()]) -> queries.MapDescription:
        """The title, legend and extent of a map of the mean flux."""
        return await answer(maps.describe, query)

    @api.get("/map.png", **_gives("image/png"))
    async def map_image(query: Annotated[queries.ImageQuery, Query()]) -> Response:
        """A window of that map, in plain longitude and latitude."""
        png, _ = await reader.run(maps.image, query)
        return Response(png, media_type="image/png")

    @api.get("/value")
    async def value(query: Annotated[queries.ValueQuery, Query()]) -> queries.Value:
        """The flux in that map's cell at a point."""
        return await answer(maps.value, query)

    @api.get("/totals.csv", **_gives("text/csv"))
    async def totals_csv(query: Annotated[queries.TotalsQuery, Query()]) -> Response:
        """The totals as a file. The header Emicat-Warnings holds its warnings, as JSON."""
        return _attachment(*await reader.run(downloads.table, query), "text/csv")

    @api.get("/grid.nc", **_gives("application/x-netcdf"))
    async def grid(query: Annotated[queries.GridQuery, Query()]) -> Response:
        """The fields as CF netCDF, as `emicat export` writes them. Emicat-Warnings holds the warnings."""
        return _attachment(*await reader.run(downloads.grid, query), "application/x-netcdf")

    return api


def _gives(media_type: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def _attachment(download: downloads.Download, warnings: list[str], media_type: str) -> Response:
    def chunks() -> Iterator[bytes]:
        with download.file:
            while chunk := download.file.read(2**18):
                yield chunk

    headers = {
        "Content-Disposition": f'attachment; filename="{download.name}"',
        "Emicat-Warnings": json.dumps([message[:_HEADER_CHARACTERS] for message in warnings[:_HEADER_WARNINGS]]),
    }
    return StreamingResponse(chunks(), media_type=media_type, headers=headers)


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return error_response(422, f"{first['loc'][1]}: {first['msg']}")
    if isinstance(error, HTTPException):
        return error_response(error.status_code, error.detail)
    if isinstance(error, TooSlowError) or isinstance(error.__cause__, psycopg.errors.QueryCanceled):
        return error_response(504, str(TooSlowError()))
    if isinstance(error.__cause__, psycopg.OperationalError) and not raised_by_emicat(error.__cause__.sqlstate):
        return error_response(503, str(error))
    if isinstance(error, EmicatError):
        return error_response(400, str(error))
    return error_response(500, "this is a fault in emicat; the server's terminal shows where")
