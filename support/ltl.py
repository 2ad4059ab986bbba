"""LTL's semantics on lasso words, straight from the definitions and with no automaton."""

from complt_ros.logic.formula import Formula

BOOLEAN = {
    "true": lambda: True,
    "false": lambda: False,
    "!": lambda a: not a,
    "&": lambda *operands: all(operands),
    "|": lambda *operands: any(operands),
    "->": lambda a, b: b or not a,
    "<->": lambda a, b: a == b,
    "xor": lambda a, b: a != b,
}


def holds(formula, prefix, cycle=()):
    """Whether prefix, then cycle for ever, satisfies it. With no cycle the last letter repeats."""
    word = [*prefix, *cycle]
    loop = len(prefix) if cycle else len(word) - 1
    # From each position, every position that the word will visit, in order.
    futures = [[*range(i, len(word)), *range(loop, len(word))] for i in range(len(word))]

    def until(a, b, weak):
        return [next((b[j] for j in future if b[j] or not a[j]), weak) for future in futures]

    def negated(values):
        return [not value for value in values]

    def truth(formula):
        op = formula.op
        operands = [truth(operand) for operand in formula.operands]
        if op == "label":
            return [formula.name in letter for letter in word]
        if op in BOOLEAN:
            return [BOOLEAN[op](*(operand[i] for operand in operands)) for i in range(len(word))]
        if op == "X":
            return [operands[0][future[1]] for future in futures]
        if op in ("F", "G"):
            quantifier = any if op == "F" else all
            return [quantifier(operands[0][j] for j in future) for future in futures]
        if op in ("U", "W"):
            return until(*operands, weak=op == "W")
        assert op in ("R", "M"), op
        return negated(until(*map(negated, operands), weak=op == "M"))

    return truth(formula)[0]


def random_formula(rng, labels, depth=3):
    """A formula over the labels, with every operator. `rng` is a `random.Random`."""
    if depth == 0 or rng.random() < 0.15:
        return Formula("label", name=rng.choice(sorted(labels)))
    op = rng.choice([*"!!XFFFGG&&&|UUWRM", "->", "<->", "xor"])
    count = 1 if op in "!XFG" else 2
    return Formula(op, tuple(random_formula(rng, labels, depth - 1) for _ in range(count)))


def random_word(rng, labels):
    """A prefix and a cycle of label sets."""

    def letters(count):
        return [frozenset(x for x in sorted(labels) if rng.random() < 0.4) for _ in range(count)]

    return letters(rng.randint(0, 4)), letters(rng.randint(1, 3))
