"""The formulas on which GenZ-LTL (arXiv 2508.01561) reports, by their numbers in its paper."""

# Its code and its paper differ in 13 and 14. These are the ones that its code runs.
FINITE = {
    9: "(F blue) & (!blue U (green & F yellow))",
    10: "!(magenta | yellow) U (blue & F green)",
    11: "!green U ((blue | magenta) & (!green U yellow))",
    12: "((green | blue) -> (!yellow U magenta)) U yellow",
    13: "F(green & (!(blue | yellow) U (magenta & (!yellow U blue)))) & F(!green U yellow)",
    14: "F((blue | green) & (!yellow U (blue & (!green U magenta)))) & F(yellow & (!blue U green))",
    15: "!(magenta | yellow) U (blue & (!green U (yellow & F(green & (!blue U magenta)))))",
    16: "F(blue & (!yellow U (green & F(yellow & (!(magenta | green) U blue)))))",
}
INFINITE = {
    4: "GF blue & GF green & G !(yellow | magenta)",
    5: "GF blue & GF yellow & GF green & G !magenta",
    6: "FG yellow & G !(green | blue | magenta)",
}
INFINITE_STEPS = 10_000
