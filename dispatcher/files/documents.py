"""Typed access to the objects of a JSON, YAML or XML document, with errors that name the key."""

import json
import re
from collections.abc import Iterator
from typing import Any, TypeVar

from dispatcher.errors import InputError, quoted

LARGEST = 1e9
_DEEPEST_YAML = 30
_Choice = TypeVar("_Choice", bound=str)
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        at, cause = _json_slip(text, error.pos) or (error.pos, error.msg)
        line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
        raise InputError(f"line {line}, column {column}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError("is nested too deeply") from None
    except ValueError:
        raise InputError("holds a number with too many digits") from None


def _json_slip(text: str, at: int) -> tuple[int, str] | None:
    """The place and the cause of a slip that people make when they edit JSON by hand."""
    before = text[:at].rstrip()
    if before.endswith(",") and text.startswith(("]", "}"), at):
        return len(before) - 1, "remove the comma after the last item"
    if text.startswith(("//", "/*", "#"), at):
        return at, "remove the comment, since JSON has none"
    if text.startswith("```", at):
        return at, "remove the lines with ```"
    return None


def parse_yaml(text: str) -> Any:
    """Every value stays text, so that names such as 007, 1.10 and no keep their spelling."""
    import yaml  # few sites need it

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        # The C parser recurses without a limit, so the depth is checked on its events first.
        depth = 0
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST_YAML:
                raise InputError("is nested too deeply")
        return _yaml_value(yaml.compose(text, loader), {})
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise InputError(f"{where}not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise InputError("not valid YAML: it holds a control character") from None
    except RecursionError:
        raise InputError("is nested too deeply") from None


def _yaml_value(node: Any, made: dict[int, Any]) -> Any:
    """What an alias repeats is made once."""
    if node is None or node.id == "scalar":
        return None if node is None or (not node.style and node.value in ("", "~", "null")) else node.value
    if id(node) not in made:
        if node.id == "sequence":
            made[id(node)] = [_yaml_value(item, made) for item in node.value]
        elif any(key.id != "scalar" or key.value == "<<" for key, _ in node.value):
            raise InputError(f"line {node.start_mark.line + 1}: a key must be plain text, and not a merge")
        else:
            made[id(node)] = _without_repeats(
                [(key.value, _yaml_value(item, made)) for key, item in node.value]
            )
    return made[id(node)]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        for key, value in pairs:
            if value is not result[key] and value != result[key]:
                raise InputError(
                    f"the key {quoted(key)} is given twice in one object, once as {quoted(value)}"
                )
    return result


class Fields:
    """A key that is null counts as absent. Numbers may come as text, and ids as numbers."""

    __slots__ = ("data", "where")

    def __init__(self, data: object, where: str = "") -> None:
        if not isinstance(data, dict):
            raise InputError(f"{where or 'the top level'}: must be an object, not {quoted(data)}")
        self.data: dict[str, Any] = data
        self.where = where

    def path(self, key: str) -> str:
        return f"{self.where}.{key}" if self.where and not key.startswith("[") else self.where + key

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.path(key)}: {cause}")

    def has(self, key: str) -> bool:
        return self.data.get(key) is not None

    def _required(self, key: str) -> Any:
        value = self.data.get(key)
        if value is None:
            raise self.error(key, "is missing")
        return value

    def _name(self, key: str, value: object) -> str:
        if isinstance(value, str):
            if not value or value.isspace():
                raise self.error(key, "must not be empty")
            if not value.isprintable() and _UNPRINTABLE.search(value):
                raise self.error(key, f"{quoted(value)} must not hold a control character")
            return value
        if type(value) is int or (type(value) is float and abs(value) < 1e15):
            return str(value).removesuffix(".0")
        raise self.error(key, f"must be text, not {quoted(value)}")

    def name(self, key: str) -> str:
        return self._name(key, self._required(key))

    def optional_name(self, key: str) -> str | None:
        value = self.data.get(key)
        return None if value is None or value == "" else self._name(key, value)

    def names(self, key: str) -> tuple[str, ...]:
        return tuple(self._name(f"{key}[{index}]", value) for index, value in enumerate(self.items(key)))

    def number(self, key: str, least: float = -LARGEST, most: float = LARGEST) -> float:
        value = self._required(key)
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = None
        if number is None or isinstance(value, bool):
            raise self.error(key, f"must be a number, not {quoted(value)}")
        if not least <= number <= most:
            wanted = "not be negative" if least == 0 > number else f"be a finite number within ±{most:g}"
            raise self.error(key, f"must {wanted}, but is {quoted(value)}")
        return number

    def optional_number(self, key: str, least: float = -LARGEST, most: float = LARGEST) -> float | None:
        value = self.data.get(key)
        return None if value is None or value == "" else self.number(key, least, most)

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.data.get(key)
        if value is None:
            return default
        flag = _FLAGS.get(str(value).strip().lower()) if isinstance(value, int | str) else None
        if flag is None:
            raise self.error(key, f"must be true or false, not {quoted(value)}")
        return flag

    def optional_flag(self, key: str) -> bool | None:
        return None if self.data.get(key) in (None, "") else self.flag(key)

    def choice(self, key: str, choices: tuple[_Choice, ...]) -> _Choice | None:
        """In any letter case. None if the key is absent."""
        if (given := self.optional_name(key)) is None:
            return None
        for choice in choices:
            if given.strip().lower() == choice.lower():
                return choice
        raise self.error(key, f"must be one of {', '.join(choices)}, not {quoted(given)}")

    def elements(self, key: str) -> "Fields":
        """A list as an object with the keys `[0]`, `[1]` and so on."""
        return Fields({f"[{index}]": item for index, item in enumerate(self.items(key))}, self.path(key))

    def numbers(self, key: str) -> tuple[float, ...]:
        elements = self.elements(key)
        return tuple(map(elements.number, elements.data))

    def items(self, key: str) -> list[Any]:
        value = self.data.get(key)
        if value is not None and not isinstance(value, list | tuple):
            raise self.error(key, f"must be a list, not {quoted(value)}")
        return list(value or ())

    def record(self, key: str) -> "Fields":
        return Fields(self._required(key), self.path(key))

    def optional_record(self, key: str) -> "Fields":
        """Empty if the key is absent."""
        return self.record(key) if self.has(key) else Fields({}, self.path(key))

    def records(self, key: str) -> Iterator["Fields"]:
        path = self.path(key)
        return (Fields(item, f"{path}[{index}]") for index, item in enumerate(self.items(key)))

    def free_form(self, key: str, most_depth: int = 16) -> dict[str, Any]:
        """An object that is passed on as it is, and so must be fit to send as JSON."""
        data = self.optional_record(key).data
        level: list[Any] = [data]
        for _ in range(most_depth):
            nested = (item.values() if isinstance(item, dict) else item for item in level)
            level = [value for values in nested for value in values if isinstance(value, dict | list)]
            if not level:
                break
        else:
            raise self.error(key, f"is nested more than {most_depth} deep")
        try:
            json.dumps(data, allow_nan=False, ensure_ascii=False).encode()
        except ValueError:
            raise self.error(key, "must hold only finite numbers and valid text") from None
        return data
