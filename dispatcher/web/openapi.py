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
from dispatcher.web.driver import DriversView
from dispatcher.web.driver_reports import Tap
from dispatcher.web.job_filter import JobFilter, JobList
from dispatcher.web.link_routes import LinkList, MadeLink, RevokeLink
from dispatcher.web.links import NewLink
from dispatcher.web.requester import CancelMove, Moves, NewMove

Json = dict[str, Any]

_SUMMARIES = {
    "NewJob": "Send a job. Sending it again is safe.",
    "UpdateJob": "Change a job.",
    "CancelJob": "Cancel a job that has not started.",
    "ResolveJob": "Resume, requeue, finish or fail a job.",
    "VehicleCommand": "Disable, enable, pause, resume, send, charge or remove a vehicle.",
    "SiteCommand": "Close or open an edge or a place, pause or resume the fleet, or reload the site's files.",
    "Tap": "Say what a driver has done, and learn what to show. It needs that vehicle's link.",
    "NewMove": "Order a move. It needs a requester's link.",
    "CancelMove": "Cancel a move of the link's requester.",
    "NewLink": "Make a link for a driver or a requester.",
    "RevokeLink": "Revoke a link.",
}
_POSTS: Mapping[str, tuple[type[BaseModel], type[BaseModel]]] = {
    **{topic: (model, Answer) for topic, model in REQUESTS.items()},
    "drive/+": (Tap, DriversView),
    "moves/new": (NewMove, Answer),
    "moves/cancel": (CancelMove, Answer),
    "links/new": (NewLink, MadeLink),
    "links/revoke": (RevokeLink, LinkList),
}
"""The model of each action's body, and of its answer if it is obeyed."""
_ANSWERS = {
    "200": "It was obeyed, and is in the journal.",
    "400": "The body cannot be read.",
    "401": "The token is missing or wrong.",
    "403": "The token does not allow this, the server only reads, or another site's page made the request.",
    "404": "There is no such job, vehicle or link.",
    "408": "The body did not arrive in time.",
    "409": "It cannot be obeyed as things stand.",
    "413": "The body is larger than limits.message_bytes.",
    "422": "The new job was rejected, or the place is unknown.",
    "423": "No driver can speak for this vehicle now.",
    "429": "There were too many requests. Send it again after Retry-After.",
    "503": "The journal cannot be written. Send it again later.",
}


class Refusal(Message):
    error: str


class AccessInfo(Message):
    name: str
    """Whom the token stands for."""
    actions: list[str]
    """`read`, and the paths below /api/ that it may use."""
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
    errors = {"401": "A token is needed.", "403": "The token does not allow this.", **errors}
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


def _post(topic: str, model: type[BaseModel], answer: type[BaseModel]) -> Json:
    name = model.__name__
    responses = {
        status: {"description": text, **_content(answer if status == "200" else Answer)}
        for status, text in _ANSWERS.items()
        if status != "423" or model is Tap
    }
    operation = {
        "operationId": name[0].lower() + name[1:],
        "summary": _SUMMARIES[name],
        "security": [{"token": []}],
        "parameters": [_parameter("vehicle", "path", "The vehicle's id.", required=True)]
        if "+" in topic
        else [],
        "requestBody": {"required": True, **_content(model)},
        "responses": responses,
    }
    return {"post": operation}


def _paths() -> Json:
    bad_filter = {"400": "A filter is unknown or malformed."}
    return {
        **{
            "/api/" + topic.replace("+", "{vehicle}"): _post(topic, *models)
            for topic, models in _POSTS.items()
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
        "/api/links": _get("listLinks", "The links that hold, for the operator.", _content(LinkList), {}),
        "/api/moves": _get(
            "listMoves",
            "The open moves of the link's requester.",
            _content(Moves),
            {},
            _parameter("id", "query", "Also this move, even if it has ended. It may be repeated."),
        ),
        "/api/access": _get("getAccess", "What the request's token allows.", _content(AccessInfo), {}),
    }


def openapi_document() -> Json:
    models: list[type[BaseModel]] = [
        *dict.fromkeys(model for pair in _POSTS.values() for model in pair),
        Moves,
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
    token = {"type": "http", "scheme": "bearer", "description": "web.operator_token, web.token or a link's."}
    return {
        "openapi": "3.1.0",
        "info": {"title": "dispatcher", "version": __version__},
        "security": [{"token": []}, {}],
        "paths": _paths(),
        "components": {"schemas": schemas["$defs"], "securitySchemes": {"token": token}},
    }
