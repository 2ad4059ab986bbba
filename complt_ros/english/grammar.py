"""The grammar, for Lark. `meanings` has a function for each rule that is named after `->`."""

import re

GRAMMAR = r"""
start: sentence (_stop sentence)* _stop? -> all_of
sentence: "please"? clause (_also later_clause)* -> all_of
?clause: sequence | other
?later_clause: later_sequence | other
?other: patrol | limit | response | standing | avoiding | between
_stop: "." | ";" | "!"
_also: "," | ","? ("and" | "but") "also"?

sequence: "first"? (group | bare) (_then next_group)* -> in_turn
later_sequence: "first"? group (_then next_group)* -> in_turn
?next_group: group | bare | goal
_then: (_stop | ","? "and"?) ("then" | "after" "that" | "afterwards" | "finally" | "next") ","?
group: step (_and step)* -> together
?step: _go goal
    | _go goal ","? "in" "any" "order"
    | _go listed ","? _in_order -> each_in_turn
    | action _at goal -> action_at
    | _go place "and" action "there"? -> go_and_act
    | ("end" | "finish" | "park" | "stop") _at either -> park
    | "wait" _at place ("for" | "until") condition -> wait_at
bare: action -> visit_one
    | "wait" ("for" | "until") condition -> visit_one
goal: either -> visit_one
    | listed -> visit_each
between: _go place "before" _going? place -> before
    | _go place "after" place -> after
_go: "visit" | "reach" | "find" | "enter" | _moving "back"? "to"
_moving: "go" | "drive" | "move" | "head" | "get" | "come" | "return" | "navigate"
_going: "visiting" | "entering" | "reaching" | "going" "to"
_at: "at" | "in"
_in_order: "in" ("that" | "this")? "order" | "in" "sequence"

?patrol: _patrol listed (","? "in" "any" "order")? -> patrol_each
    | _patrol either -> patrol_one
    | _patrol listed ","? _in_order -> patrol_in_order
    | _go listed _for_ever -> patrol_each
    | _go either _for_ever -> patrol_one
    | "keep" "doing" action (_at place)? -> keep_doing
_patrol: "patrol" "between"? | "keep" _going | "repeatedly" "visit"
    | "go" "back" "and" "forth" "between"
_for_ever: "forever" | "for" "ever" | "repeatedly" | "again" "and" "again"

?limit: _avoid any -> avoid
    | _avoid any "until" event -> avoid_until
    | _avoid any "before" event -> avoid_until
    | _stay either -> stay
    | _stay either "until" event -> stay_until
    | _not _moving "to" place "after" "leaving" "it"? -> never_return
    | "use" place "one" "way" ","? "from" place -> one_way
avoiding: (sequence | patrol) ","? _avoiding any -> avoiding
_avoiding: ("while" | "always")? "avoiding" | "without" _going
_not: "never" | "do" "not" | "don't"
_avoid: "always"? ("avoid" | ("keep" | "stay") ("out" "of" | "off" | "away" "from"))
    | _not (_go | ("go" | "drive" | "pass") ("into" | "through" | "near" | "over") | "cross")
_stay: "always"? ("stay" | "remain") (_at | "within" | "inside") | _not "leave"

?response: _whenever event ","? "then"? reaction -> whenever
    | reaction ","? _whenever_too event -> reversed_whenever
    | limit "after" event -> reversed_whenever
    | _whenever condition ","? _go place "and" "stay" "there"? _until_off -> go_and_stay
?reaction: sequence | limit
_whenever: _whenever_too | "after" | "once"
_whenever_too: "whenever" | "when" | ("every" | "each") "time"
_until_off: "until" "it" "is" "off"

?standing: _while condition ","? _avoid any -> keep_out
    | _avoid any _while condition -> reversed_keep_out
    | _while condition ","? _stay place -> go_and_stay
    | _stay place _while condition -> reversed_go_and_stay
    | _not "be" _at any _while condition -> never_while
_while: "while" | "during" | "as" "long" "as"

?event: condition | _arrival? either
_arrival: _going | "you" ("visit" | "enter" | "reach" | "are" _at | "have" "visited")
    | ("each" | "every" | "a") "visit" "to"
?condition: state
    | state ("and" state)+ -> all_of
    | state ("or" state)+ -> any_of
?state: fact _is_on? | "there" "is" fact
    | fact _is_off -> negated
    | "not" fact -> negated
_is_on: ("is" | "turns") ("on" | "true") | "comes"
_is_off: ("is" | "turns") ("off" | "false") | "ends"
fact: _the? FACT -> name
action: ("do" | "run" | "take")? _the? ACTION -> name

?any: either
    | listed -> any_listed
?either: place
    | "either"? place ("," place)* ","? "or" place ("or" place)* -> any_of
listed: "both"? place (_and place)+ -> listed
place: _the? PLACE+ -> place
_the: "the" | "a" | "an" | "any"
_and: "," | ","? "and"

PLACE: /P\d+ /
FACT: /F\d+ /
ACTION: /A\d+ /
"""

_WORD = re.compile(r'"([^"]+)"')
KEYWORDS = frozenset(_WORD.findall(GRAMMAR))
SPACED = _WORD.sub(r'"\1 "', GRAMMAR)
"""For a text with one space after each word, so that a word never matches a part of another."""

FORMS = (
    "go to PLACE",
    "visit PLACE and PLACE",
    "go to PLACE or PLACE",
    "go to PLACE, then PLACE",
    "visit PLACE, PLACE and PLACE in that order",
    "visit PLACE before PLACE",
    "end in PLACE",
    "never enter PLACE",
    "go to PLACE without entering PLACE",
    "keep out of PLACE until you reach PLACE",
    "stay in PLACE",
    "patrol PLACE and PLACE",
    "patrol PLACE, PLACE and PLACE in that order",
    "after visiting PLACE, go to PLACE",
    "after visiting PLACE, never enter PLACE",
    "never return to PLACE after leaving it",
    "use PLACE one way, from PLACE",
    "ACTION at PLACE",
    "ACTION at PLACE, then ACTION at PLACE",
    "wait in PLACE for SIGNAL",
    "whenever SIGNAL, go to PLACE",
    "while SIGNAL, keep out of PLACE",
    "while SIGNAL, stay at PLACE",
    "never be in PLACE while SIGNAL",
)
"""One way to say each thing, for error messages."""
