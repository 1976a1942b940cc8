"""YAML as people type it. Nothing in the file can construct a Python object."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import read_text
from svgmrf.support.limits import MAX_CONFIG_BYTES, MAX_CONFIG_VALUES

_TAG = "tag:yaml.org,2002:"
_WHOLE = r"[-+]?(0|[1-9][0-9]{0,17})"
_FORM = "Write one `key: value` a line, with a space after the colon, and indent with spaces."
_CURLY_QUOTES = re.compile(r"[“„‘”’](.*)[“”‘’]")


class _Loader(yaml.SafeLoader):
    """Plain data only. YAML 1.1 reads 010 as 8, 1:30 as 90 and 1e-3 as text: here numbers are decimals."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, form) for tag, form in own if tag.endswith(("bool", "null", "merge"))]
        for first, own in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


_Loader.add_implicit_resolver(f"{_TAG}int", re.compile(f"{_WHOLE}$"), None)
_Loader.add_implicit_resolver(
    f"{_TAG}float", re.compile(rf"({_WHOLE}(\.[0-9]*)?|[-+]?\.[0-9]+)([eE][-+]?[0-9]{{1,2}})?$"), None
)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The file's mapping, with text keys, and lists, text, numbers, booleans and None in it."""
    text = read_text(path, MAX_CONFIG_BYTES)
    tabbed = re.search(r"^ *\t\s*[^\s#]", text, re.MULTILINE)
    if tabbed and re.search(r"^\t* [ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, tabbed.start()) + 1
        cause = f"line {line} is indented with a tab, and others with spaces, so the nesting is unclear."
        raise InputError(path, cause, "Indent with spaces only.")
    try:
        loader = _Loader(text.replace("\t", "  "))
        root = loader.get_single_node()
        content = root and loader.construct_document(_checked(path, root, []))
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}" if error.problem_mark else "it"
        cause = f"{where} is not valid YAML: {', '.join(filter(None, [error.context, error.problem]))}."
        remedy = f"{_FORM} Start a title with #, and put a Windows path in single quotes."
        raise InputError(path, cause, remedy) from error
    except (yaml.YAMLError, ValueError, LookupError, OverflowError) as error:
        raise InputError(path, f"it is not valid YAML ({error}).", _FORM) from error
    except RecursionError:
        raise InputError(path, "its values are nested too deeply, or contain themselves.", _FORM) from None
    if not isinstance(content, dict | None):
        raise InputError(path, "it holds a list or plain text, not settings.", _FORM)
    return content or {}


def _checked(path: str | Path, node: yaml.Node, seen: list[yaml.Node]) -> yaml.Node:
    """Refuses what PyYAML lets pass. Values are counted, since a few aliases can stand for billions."""
    seen.append(node)
    line = f"line {node.start_mark.line + 1}"
    if len(seen) > MAX_CONFIG_VALUES:
        raise InputError(path, f"it expands to over {MAX_CONFIG_VALUES:,} values.", "Remove nested aliases.")
    if node.tag.removeprefix(_TAG) not in ("map", "seq", "str", "int", "float", "bool", "null", "merge"):
        raise InputError(path, f"{line} has the tag {node.tag!r}.", "Remove it, or put the value in quotes.")
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _checked(path, item, seen)
    elif isinstance(node, yaml.MappingNode):
        keys = set()
        for key, value in node.value:
            if (name := str(_checked(path, key, seen).value)) in keys:
                cause = f"line {key.start_mark.line + 1} sets {name!r} a second time."
                raise InputError(path, cause, "Join the two, or remove one.")
            keys.add(name)
            key.tag = key.tag if key.tag.endswith(("map", "seq", "merge")) else f"{_TAG}str"
            _checked(path, value, seen)
    elif isinstance(node, yaml.ScalarNode) and not node.style and node.value.startswith(tuple("“„‘”’")):
        # A word processor's quotes mean nothing to YAML, and would end up in a path.
        if not (quoted := _CURLY_QUOTES.fullmatch(node.value)):
            raise InputError(path, f"{line} has a curly quote that is not closed.", 'Use straight ones (").')
        node.value = quoted[1]
    return node
