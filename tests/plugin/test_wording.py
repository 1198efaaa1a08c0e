"""The library's messages, as a widget words them."""

import ast
import re
from pathlib import Path

import tvrestore
from tvrestore.plugin import _wording


def texts(path):
    """Yield the strings of a module, with 0 for each value that is filled in."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.JoinedStr):
            yield "".join(e.value if isinstance(e, ast.Constant) else "0" for e in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_no_message_was_reworded_without_its_phrase():
    paths = set(Path(tvrestore.__file__).parent.rglob("*.py")) - {Path(_wording.__file__)}
    messages = "\n".join(text for path in paths for text in texts(path))
    assert [each for each in _wording._PHRASES if not re.search(each, messages, re.MULTILINE)] == []


def test_arguments_become_labels():
    assert (
        _wording.in_labels('Pass total="free", or raise noise_bound.')
        == "Set Sum to free, or raise Noise bound."
    )
