"""The OpenAPI description, generated from the endpoints' types and docstrings."""

import inspect
from typing import Any

import msgspec

from controller.station.console.access import API
from controller.station.console.api import ENDPOINTS
from controller.station.console.api.endpoint import Endpoint
from controller.station.console.api.schema_names import published_schemas
from controller.station.console.guards import ErrorBody
from controller.station.console.monitoring import Health

Json = dict[str, Any]

_FAILURES = {
    "400": "An argument or the site file is wrong, or the ledger can't be read.",
    "401": "The token is missing or wrong.",
    "403": "The request came from another site's page, or by a foreign host name.",
    "404": "There is no such round, order, model, device or vehicle.",
    "409": "The station can't do this in its present state.",
    "503": "The station is starting.",
}


def description() -> Json:
    """The whole OpenAPI 3.1 document."""
    bodies = [
        each.argument_type for each in ENDPOINTS if each.method == "POST" and each.argument_type
    ]
    types = [ErrorBody, Health, *bodies, *(each.result_type for each in ENDPOINTS)]
    schema_of, components = published_schemas(types)
    paths = {
        API + each.path: {each.method.lower(): _operation(each, schema_of)} for each in ENDPOINTS
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "chargefleet station", "version": API.rpartition("/v")[2]},
        "paths": paths | _monitoring_paths(schema_of[Health]),
        "security": [{"token": []}, {}],
        "components": {
            "schemas": components,
            "responses": {
                code: _response(text, schema_of[ErrorBody]) for code, text in _FAILURES.items()
            },
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(endpoint: Endpoint, schema_of: dict[Any, Json]) -> Json:
    operation: Json = {
        "operationId": endpoint.operation_id,
        "summary": inspect.getdoc(endpoint.function),
        "responses": {
            "200": _response("Success.", schema_of[endpoint.result_type], endpoint.media_type),
            **{code: {"$ref": f"#/components/responses/{code}"} for code in _FAILURES},
        },
    }
    if endpoint.argument_type and endpoint.method == "POST":
        content = {"application/json": {"schema": schema_of[endpoint.argument_type]}}
        operation["requestBody"] = {"required": False, "content": content}
    elif endpoint.argument_type:
        operation["parameters"] = _parameters(endpoint)
    return operation


def _parameters(endpoint: Endpoint) -> list[Json]:
    """The path and query parameters of a GET, one for each field of its arguments."""
    (arguments,) = msgspec.json.schema_components([endpoint.argument_type])[1].values()
    return [
        {
            "name": name,
            "in": "path" if f"{{{name}}}" in endpoint.path else "query",
            "required": name in arguments["required"],
            "schema": schema,
        }
        for name, schema in arguments["properties"].items()
    ]


def _monitoring_paths(health: Json) -> Json:
    """The two routes that lie outside the versioned API."""
    checked = {
        "200": _response("The station is healthy.", health),
        "503": _response("The station is not healthy.", health),
    }
    scraped = {"200": _response("Prometheus text.", {"type": "string"}, "text/plain")}
    return {
        "/health": {"get": {"operationId": "health", "security": [], "responses": checked}},
        "/metrics": {"get": {"operationId": "metrics", "responses": scraped}},
    }


def _response(text: str, schema: Json, media: str = "application/json") -> Json:
    return {"description": text, "content": {media: {"schema": schema}}}
