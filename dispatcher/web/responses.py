"""JSON responses."""

from aiohttp import web
from pydantic_core import to_json

from dispatcher.protocols.native.outcome import Outcome

JSON = "application/json"


class RefusedError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def json_response(body: object, status: int = 200) -> web.Response:
    return web.Response(body=to_json(body), status=status, content_type=JSON)


def refusal(
    request: web.Request, status: int, reason: str, headers: dict[str, str] | None = None
) -> web.Response:
    """Every answer to a POST has the same keys, whoever refuses it."""
    body = Outcome(complaints=[reason]).answer() if request.method == "POST" else {"error": reason}
    response = json_response(body, status)
    response.headers.update(headers or {})
    return response
