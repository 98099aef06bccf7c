"""A user's query with the valuation date in place of `:date`, and nothing else changed.

The date goes in as a constant. With a parameter, SQLAlchemy and the driver would each scan the
text for their own placeholders, and rewrite colons, backslashes and percent signs in it.

Quotes and comments are passed over by the database's own rules. One that is not closed runs to
the end of the text, so no character is looked at more than a few times.
"""

import re

from ..errors import InputError

NAMES = ("date", "valuation_date")
PLAIN = r"'[^']*'?"  # a doubled quote reads as two strings in a row
ESCAPED = r"'(?:[^'\\]|\\.|'')*'?"
# In PostgreSQL a string goes on, with its escapes, in a further one on a later line.
CONTINUED = rf"{ESCAPED}(?:[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r])*{ESCAPED})*"
LETTER = r"A-Za-z_\x80-\U0010ffff"
STANDARD = [r'"[^"]*"?', r"`[^`]*`?", r"--[^\n]*", r"/\*.*?(?:\*/|\Z)"]
POSTGRES = [
    rf"[eE]{CONTINUED}",
    rf"[{LETTER}][{LETTER}0-9$]*",  # a name, in which E and $ start no string
    rf"(?P<tag>\$(?:[{LETTER}][{LETTER}0-9]*)?\$).*?(?:(?P=tag)|\Z)",
    r'"[^"]*"?',
    r"--[^\n\r]*",
    r"(?P<nesting>/\*)",
    r"[\[\]]",
]
PASSED_OVER = {
    "postgresql": POSTGRES,
    "sqlite": [*STANDARD, r"\[[^\]]*\]?"],
    "mssql": [*STANDARD, r"\[[^\]]*\]?"],
}
COMMENT_MARK = re.compile(r"/\*|\*/")


def with_date(text: str, label: str, constant: str, backend: str, backslashes: bool) -> str:
    """`constant` is the date in SQL. With `backslashes`, `\\'` does not end a plain string."""
    patterns = [ESCAPED if backslashes else PLAIN, *PASSED_OVER.get(backend, STANDARD)]
    tokens = re.compile("|".join([*patterns, r"(?<![:\w]):(?P<name>\w+)"]), re.DOTALL)
    pieces, copied, position, brackets = [], 0, 0, 0
    while token := tokens.search(text, position):
        start, position = token.span()
        if token.lastgroup == "nesting":
            position = _end_of_comment(text, start)
        elif token.lastgroup != "name":
            brackets += {"[": 1, "]": -1}.get(token[0], 0)
        elif token["name"] in NAMES:
            pieces += [text[copied:start], constant]
            copied = position
        elif not brackets and text[start - 1 : start] != "'":  # neither a[:n] nor JSON's 'key':n
            row = text.count("\n", 0, start) + 1
            raise InputError(
                f"{label}, row {row}: no parameter {token[0][:60]}; the only one is :date"
            )
    return "".join([*pieces, text[copied:]]).rstrip().rstrip(";")  # some drivers refuse a last ;


def _end_of_comment(text: str, start: int) -> int:
    depth = 0
    for mark in COMMENT_MARK.finditer(text, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return len(text)
