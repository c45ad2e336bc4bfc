"""The OpenAPI document, generated from the models of the messages."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from dispatcher import __version__
from dispatcher.protocols.native.decoding import REQUESTS
from dispatcher.protocols.native.messages import Message
from dispatcher.protocols.native.outgoing import Answer, JobStatusMessage
from dispatcher.protocols.schemas import SchemaGenerator
from dispatcher.web.job_filter import JobFilter, JobList

Json = dict[str, Any]

_SUMMARIES = {
    "NewJob": "Send a job. Sending it again is safe.",
    "UpdateJob": "Change a job.",
    "CancelJob": "Cancel a job that has not started.",
    "ResolveJob": "Resume, requeue, finish or fail a job.",
    "VehicleCommand": "Disable, enable, pause, resume, send, charge or remove a vehicle.",
    "SiteCommand": "Close or open an edge or a place, pause or resume the fleet, or reload the site's files.",
}
_ANSWERS = {
    "200": "It was obeyed, and is in the journal.",
    "400": "The body cannot be read.",
    "401": "The token is missing or wrong.",
    "403": "The token does not allow this, the server only reads, or another site's page made the request.",
    "404": "There is no such job or vehicle.",
    "408": "The body did not arrive in time.",
    "409": "It cannot be obeyed as things stand.",
    "413": "The body is larger than limits.message_bytes.",
    "422": "The new job was rejected.",
    "429": "There were too many requests. Send it again after Retry-After.",
    "503": "The journal cannot be written. Send it again later.",
}


class Refusal(Message):
    error: str


class AccessInfo(Message):
    name: str
    """Whom the token stands for."""
    actions: list[str]
    """`read`, and the topics to which it may post."""
    writes_enabled: bool
    """Whether any token may write."""


def _content(model: type[BaseModel] | None, media_type: str = "application/json") -> Json:
    plain = {"type": "object" if media_type == "application/json" else "string"}
    return {
        "content": {
            media_type: {"schema": {"$ref": f"#/components/schemas/{model.__name__}"} if model else plain}
        }
    }


def _parameter(name: str, where: str, meaning: str, *, required: bool = False) -> Json:
    return {
        "name": name,
        "in": where,
        "description": meaning,
        "required": required,
        "schema": {"type": "string"},
    }


def _filters() -> list[Json]:
    parameters = []
    for name, field in JobFilter.model_json_schema(schema_generator=SchemaGenerator)["properties"].items():
        schema = {"type": "string"} if name == "state" else field["anyOf"][0]
        parameters.append(
            _parameter(name, "query", field.get("description", f"The job's {name}.")) | {"schema": schema}
        )
    return parameters


def _get(name: str, summary: str, content: Json, errors: Mapping[str, str], *parameters: Json) -> Json:
    errors = {"401": "web.token is set, and was not given.", **errors}
    responses = {status: {"description": text, **_content(Refusal)} for status, text in errors.items()}
    responses = {"200": {"description": summary, **content}, **responses}
    return {
        "get": {
            "operationId": name,
            "summary": summary,
            "parameters": list(parameters),
            "responses": responses,
        }
    }


def _post(topic: str, model: type[BaseModel]) -> Json:
    name = model.__name__
    operation = {
        "operationId": name[0].lower() + name[1:],
        "summary": _SUMMARIES[name],
        "security": [{"token": []}],
        "parameters": [_parameter("vehicle", "path", "The vehicle's id.", required=True)]
        if "+" in topic
        else [],
        "requestBody": {"required": True, **_content(model)},
        "responses": {status: {"description": text, **_content(Answer)} for status, text in _ANSWERS.items()},
    }
    return {"post": operation}


def _paths() -> Json:
    bad_filter = {"400": "A filter is unknown or malformed."}
    return {
        **{
            "/api/" + topic.replace("+", "{vehicle}"): _post(topic, model)
            for topic, model in REQUESTS.items()
        },
        "/api/jobs": _get(
            "listJobs", "A page of the open and finished jobs.", _content(JobList), bad_filter, *_filters()
        ),
        "/api/jobs.csv": _get(
            "exportJobs", "The jobs as a table.", _content(None, "text/csv"), bad_filter, *_filters()
        ),
        "/api/job": _get(
            "explainJob",
            "One job, with each decision about it.",
            _content(None),
            {"404": "There is no such job."},
            _parameter("id", "query", "The job's id.", required=True),
        ),
        "/api/statuses": _get(
            "streamStatuses",
            "Server-sent events, each with a JobStatusMessage as its data.",
            _content(None, "text/event-stream"),
            {"429": "Too many streams are open."},
            _parameter("id", "query", "Only this job's statuses."),
            _parameter("Last-Event-ID", "header", "Carry on after this event."),
        ),
        "/api/state": _get("getState", "The vehicles, the open jobs and the closures.", _content(None), {}),
        "/api/layout": _get("getLayout", "The nodes, edges and stations.", _content(None), {}),
        "/api/access": _get("getAccess", "What the request's token allows.", _content(AccessInfo), {}),
    }


def openapi_document() -> Json:
    models: list[type[BaseModel]] = [
        *REQUESTS.values(),
        Answer,
        JobList,
        JobStatusMessage,
        AccessInfo,
        Refusal,
    ]
    _, schemas = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/components/schemas/{model}",
        schema_generator=SchemaGenerator,
    )
    token = {"type": "http", "scheme": "bearer", "description": "web.operator_token or, to read, web.token."}
    return {
        "openapi": "3.1.0",
        "info": {"title": "dispatcher", "version": __version__},
        "security": [{"token": []}, {}],
        "paths": _paths(),
        "components": {"schemas": schemas["$defs"], "securitySchemes": {"token": token}},
    }
