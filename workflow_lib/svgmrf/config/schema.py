"""The config schema as a flat table of dotted keys, and the reading of one typed value against it."""

import math
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator

from svgmrf.errors import InputError
from svgmrf.support.home import WORKFLOW_HOME

Rule = dict[str, Any]

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_EMPTY = ("", "null", "none", "~")
_TYPE_WORDS = {
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "string": "text",
    "array": "a list",
    "null": "empty",
}
_BOUND_WORDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


@cache
def key_rules() -> dict[str, Rule]:
    schema = yaml.safe_load((WORKFLOW_HOME / "config/schemas/config.schema.yaml").read_text(encoding="utf-8"))
    rules: dict[str, Rule] = {}
    for name, rule in schema["properties"].items():
        if "properties" in rule:
            rules |= {f"{name}.{inner}": inner_rule for inner, inner_rule in rule["properties"].items()}
        else:
            rules[name] = rule
    return rules


def unknown_key(key: str, source: str) -> InputError:
    keys = list(key_rules())
    groups = sorted({known.partition(".")[0] for known in keys})
    guesses = (
        [known for known in keys if known.startswith(f"{key}.")]
        or [known for known in keys if known.rpartition(".")[2] == key.rpartition(".")[2] and "." not in key]
        or get_close_matches(key, keys + groups, n=1)
    )
    remedy = (
        f"Did you mean {' or '.join(f'`{guess}`' for guess in guesses)}?"
        if guesses
        else "Remove it; docs/configuration.md lists all settings."
    )
    return InputError(source, f"`{key}` is not a setting.", remedy)


def without_folders(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings by dotted key, with only the name of each file. Results are sent to colleagues."""

    def short(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(short, value)]
        return Path(value).name if isinstance(value, str) else value

    paths = [
        key for key, rule in key_rules().items() if "format" in rule or "format" in rule.get("items", {})
    ]
    return settings | {key: short(settings[key]) for key in paths if key in settings}


def typed_value(key: str, value: Any, source: str) -> Any:
    """`value` as the type that `key` takes, however it was spelt; refused when it breaks the schema."""
    rule = key_rules()[key]
    typed = rule["default"] if value is None else _coerce(value, rule)
    if not Draft202012Validator(rule).is_valid(typed):
        raise InputError(source, f"`{key}` cannot be {value!r}.", f"Set it to {allowed_values(rule)}.")
    return typed


def allowed_values(rule: Rule) -> str:
    if "enum" in rule:
        return " or ".join(map(str, rule["enum"]))
    first, *others = (_TYPE_WORDS[name] for name in _types(rule))
    bounds = " and ".join(f"{words} {rule[bound]}" for bound, words in _BOUND_WORDS.items() if bound in rule)
    return ", or ".join([f"{first}, {bounds}" if bounds else first, *others])


def _types(rule: Rule) -> list[str]:
    declared = rule.get("type", "string")
    return [declared] if isinstance(declared, str) else declared


def _coerce(value: Any, rule: Rule) -> Any:
    types = _types(rule)
    if "array" in types:
        if isinstance(value, str) and value.strip().startswith("[") and value.strip().endswith("]"):
            # As typed after --set.
            value = [item.strip(" '\"") for item in value.strip()[1:-1].split(",") if item.strip()]
        items = value if isinstance(value, list) else [value]
        return [_coerce(item, rule["items"]) for item in items]
    if value is None or isinstance(value, bool | list | dict):
        return value
    text = str(value).strip()
    word = text.casefold()
    if "null" in types and (word in _EMPTY or (word == "auto" and "string" not in types)):
        return None
    if "boolean" in types:
        return _BOOLEANS.get(word, text)
    if "string" in types:
        return word if "enum" in rule else text
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(number) if "integer" in types and number.is_integer() else number
