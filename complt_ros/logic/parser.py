"""Parses LTL formulas in their common spellings, with Spot's precedence and associativity."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from complt_ros.errors import ErrorCode, InputError
from complt_ros.logic.formula import OPERATOR_RUN, WORDS, Formula
from complt_ros.logic.name_resolution import LabelMatcher
from complt_ros.logic.tokenizer import Token, tokenize

MAX_LENGTH = 20_000
MAX_DEPTH = 100
"""The deepest nesting of operators. It keeps recursion over a formula within Python's limit."""

_UNARY = ("!", "X", "F", "G")
_BINDING = {"->": 1, "<->": 1, "|": 2, "xor": 3, "&": 4, "U": 5, "W": 5, "R": 5, "M": 5}
_LETTERS = {"u": "U", "w": "W", "r": "R", "m": "M"}
_PREFIX_LETTERS = {"i": "->", "e": "<->"}  # as in the prefix notation of the LBT translator
_LABEL = "label"


def parse(text: str, labels: Iterable[str]) -> Formula:
    """Parse `text` and match its names to `labels`. Raises InputError if invalid or ambiguous."""
    if len(text) > MAX_LENGTH:
        message = f"the formula's {len(text):,} characters are over the limit of {MAX_LENGTH:,}"
        raise InputError(ErrorCode.BAD_FORMULA, message)
    tokens = tokenize(text)
    if len(tokens) == 1:
        raise InputError(ErrorCode.BAD_FORMULA, "the formula is empty")
    builder = _Builder()
    names = LabelMatcher(labels)
    try:
        for op, token in _meanings(tokens, names):
            builder.add(op, token)
        return builder.finish()
    except InputError:
        if (formula := _read_as_prefix(tokens, names)) is None:
            raise
    message = f"this looks like prefix notation; write it in infix notation: {formula}"
    raise tokens[0].error(message)


def _meanings(tokens: list[Token], names: LabelMatcher) -> Iterator[tuple[str, Token]]:
    """Classify the tokens as operators, brackets and operands. Raises if their order is invalid."""
    wants_operand = True
    for at, token in enumerate(tokens):
        if token.kind == "word":
            names.refuse_unquoted_phrase(tokens, at)
        if wants_operand:
            ops, label = _operand(tokens, at, names)
            yield from ((op, token) for op in ops)
            if label is not None:
                yield _LABEL, replace(token, value=label)
            wants_operand = label is None and ops[-1] not in ("true", "false")
        elif token.kind != "end":
            op = _binary(token, names)
            if op is None and (token.kind, token.value) != ("symbol", ")"):
                raise token.error(f"expected an operator such as '&' or 'U' before {token}")
            yield op or ")", token
            wants_operand = op is not None


def _binary(token: Token, names: LabelMatcher) -> str | None:
    op: str | None = token.value
    if token.kind == "word" and op not in _BINDING:
        op = "R" if op == "V" else WORDS.get(token.value.casefold())  # V is Spin's release
        if op is None and not names.matches(token.value):
            op = _LETTERS.get(token.value)
    return op if token.kind != "quoted" and op in _BINDING else None


def _operand(tokens: list[Token], at: int, names: LabelMatcher) -> tuple[list[str], str | None]:
    """Read a token at the start of an operand. Returns its operators, and its label or None."""
    token = tokens[at]
    word = tokens[at].value
    if token.kind == "symbol" and word in (*_UNARY, "(", "true", "false"):
        return [word], None
    if token.kind in ("symbol", "end"):
        raise _missing_label(tokens, at, names)
    if token.kind == "word":
        if OPERATOR_RUN.fullmatch(word):
            if word in _BINDING:
                raise _missing_label(tokens, at, names)
            return list(word), None
        if ops := _word_as_operators(token, tokens[at + 1], names):
            return ops, None
        if word.casefold() in WORDS and not names.matches(word):
            raise _missing_label(tokens, at, names)
    glued, label = names.read(token)
    return list(glued), label


def _word_as_operators(token: Token, after: Token, names: LabelMatcher) -> list[str]:
    """The operators in a word such as `always`, `true` or `gf`. Empty if the word is a label."""
    word = token.value
    is_label = bool(names.matches(token.value))
    op = WORDS.get(word.casefold())
    unclear = token.error(f'{token} is both an operator and a label; write "{word}" or a symbol')
    if op in ("true", "false"):
        if is_label:
            raise unclear
        return [op]
    if op in _UNARY:
        if not is_label:
            return [op]
        follows = after.kind == "word" and not OPERATOR_RUN.fullmatch(after.value)
        if follows and _binary(after, names) and names.matches(after.value):
            raise unclear
        return [] if _ends_operand(after, names) else [op]
    if word in ("0", "1") and not names.has_numbers:
        return ["true" if word == "1" else "false"]
    if not word.strip("fgxFGX") and not _ends_operand(after, names):
        if not any(names.matches(word[cut:]) for cut in range(min(len(word), MAX_DEPTH))):
            return list(word.upper())
    return []


def _ends_operand(token: Token, names: LabelMatcher) -> bool:
    is_bracket = (token.kind, token.value) == ("symbol", ")")
    return token.kind == "end" or is_bracket or _binary(token, names) is not None


def _missing_label(tokens: list[Token], at: int, names: LabelMatcher) -> InputError:
    cause = f"expected a label or '(' but found {tokens[at]}"
    for token in tokens[max(at - 1, 0) : at + 1]:
        if token.kind == "word" and OPERATOR_RUN.fullmatch(token.value):
            if found := names.matches(token.value):
                cause += f'; {token} is an operator, and the label needs quotes: "{found[0]}"'
    return tokens[at].error(cause)


def _read_as_prefix(tokens: list[Token], names: LabelMatcher) -> Formula | None:
    """The formula, if the tokens are valid prefix notation such as `& F a F b`. For errors only."""
    tokens = [token for token in tokens if token.kind != "symbol" or token.value not in "()"]
    stack: list[tuple[Formula, int]] = []  # each with its depth
    has_binary = False
    for at, token in reversed(list(enumerate(tokens[:-1]))):
        binary = _binary(token, names)
        if token.kind == "word" and not names.matches(token.value):
            binary = binary or _PREFIX_LETTERS.get(token.value)
        has_binary = has_binary or binary is not None
        try:
            ops, label = ([binary], None) if binary else _operand(tokens, at, names)
        except InputError:
            return None
        if label is not None:
            stack.append((Formula(_LABEL, name=label), 0))
        for op in reversed(ops):
            count = 2 if op in _BINDING else 1 if op in _UNARY else 0
            if len(stack) < count:
                return None
            operands = [stack.pop() for _ in range(count)]
            depth = max((depth + 1 for _, depth in operands), default=0)
            if depth > MAX_DEPTH:
                return None
            stack.append((Formula(op, tuple(operand for operand, _ in operands)), depth))
    return stack[0][0] if has_binary and len(stack) == 1 else None


class _Builder:
    """The shunting-yard algorithm, which needs no recursion however deep the brackets go."""

    def __init__(self) -> None:
        self._waiting: list[tuple[str, Token]] = []
        self._operands: list[tuple[Formula, int]] = []  # each with its depth

    def add(self, op: str, token: Token) -> None:
        if op in (_LABEL, "true", "false"):
            self._operands.append((Formula(op, name=token.value if op == _LABEL else ""), 0))
        elif op == ")":
            self._reduce(0)
            if not self._waiting:
                raise token.error("this ')' has no '(' before it")
            self._waiting.pop()
        else:
            if op in _BINDING:  # all operators but xor are right-associative
                self._reduce(_BINDING[op] - (op == "xor"))
            self._waiting.append((op, token))

    def finish(self) -> Formula:
        self._reduce(0)
        if self._waiting:
            raise self._waiting[-1][1].error("this '(' is never closed")
        return self._operands[0][0]

    def _reduce(self, binding: int) -> None:
        """Apply the waiting operators that bind tighter than this."""
        while self._waiting and self._waiting[-1][0] != "(":
            op, token = self._waiting[-1]
            if op in _BINDING and _BINDING[op] <= binding:
                return
            self._waiting.pop()
            count = 1 if op in _UNARY else 2
            while op in ("&", "|") and self._waiting and self._waiting[-1][0] == op:
                self._waiting.pop()
                count += 1
            operands, depths = zip(*self._operands[-count:], strict=True)
            if max(depths) >= MAX_DEPTH:
                raise token.error(f"operators are nested deeper than the limit of {MAX_DEPTH}")
            self._operands[-count:] = [(Formula(op, operands), max(depths) + 1)]
