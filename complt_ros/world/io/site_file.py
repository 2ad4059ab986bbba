"""The `signals`, `actions` and `rules` of a world file."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace

from complt_ros.errors import InputError
from complt_ros.logic.formula import Formula
from complt_ros.logic.labels import LabelSet
from complt_ros.logic.parser import parse
from complt_ros.world import size_limits
from complt_ros.world.checks import validation
from complt_ros.world.error_messages import shown
from complt_ros.world.io.yaml_document import YamlNode
from complt_ros.world.site import Action, Signal, Site

SITE_KEYS = ("signals", "actions", "rules")
_THRESHOLDS = (("on_below", "off_above"), ("on_above", "off_below"))
_KINDS = {"confirm": "", "action": "action", "service": "srv"}
_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_ROS_TIMEOUT = 60.0  # seconds; a person has no time limit unless one is given
_BOOLEAN = ("label", "true", "false", "!", "&", "|", "->", "<->", "xor")


def read_site(fields: Mapping[str, YamlNode], labels: LabelSet) -> Site:
    roles = dict.fromkeys(labels, "a label")
    signal_nodes = _named(fields.get("signals"), "a signal", roles, size_limits.SIGNALS)
    action_nodes = _named(fields.get("actions"), "an action", roles, size_limits.ACTIONS)
    signals = tuple(_signal(name, node) for name, node in signal_nodes.items())
    actions = [_action(name, node, roles) for name, node in action_nodes.items()]
    site = Site(signals, tuple(actions))
    if len(site.flags) > size_limits.FLAGS:
        cause = f"{len(site.flags)} flags are over the limit of {size_limits.FLAGS}"
        raise fields["actions"].error(cause)
    for index, node in enumerate(action_nodes.values()):
        if given := node.entries().get("when"):
            actions[index] = replace(actions[index], when=_when(given, labels, site))
    rules = _one_or_more(fields["rules"]) if "rules" in fields else []
    if len(rules) > size_limits.RULES:
        raise fields["rules"].error(f"{len(rules):,} are over the limit of {size_limits.RULES}")
    return Site(signals, tuple(actions), tuple(_formula(rule, labels, site) for rule in rules))


def _one_or_more(node: YamlNode) -> list[YamlNode]:
    return [node] if isinstance(node.value, str) and not node.is_null else node.items()


def _named(
    node: YamlNode | None, role: str, roles: dict[str, str], limit: int
) -> dict[str, YamlNode]:
    entries = node.entries() if node else {}
    if node and len(entries) > limit:
        raise node.error(f"{len(entries):,} are over the limit of {limit}")
    named = {_declare(key, entry, role, roles): entry for key, entry in entries.items()}
    return {name: named[name] for name in sorted(named)}  # The order of keys has no meaning.


def _declare(text: str, node: YamlNode, role: str, roles: dict[str, str]) -> str:
    name = validation.tidy_label(text)
    validation.check_labels(frozenset([name]), node.place)
    if name in roles and not roles[name] == role == "a flag":
        raise node.error(f"the name {shown(name)} is used twice: it is already {roles[name]}")
    roles[name] = role
    return name


def _signal(name: str, node: YamlNode) -> Signal:
    for_topic = ("type", "field", "timeout", *_THRESHOLDS[0], *_THRESHOLDS[1])
    fields = node.fields((), ("topic", "urgent", *for_topic))
    signal = Signal(name, urgent="urgent" in fields and fields["urgent"].flag())
    if "topic" not in fields:
        if given := [key for key in for_topic if key in fields]:
            raise fields[given[0]].error("only a signal with a 'topic' can have this key")
        return signal
    signal = replace(
        signal,
        topic=_ros_name(fields["topic"]),
        type=_type(fields["type"], "msg") if "type" in fields else signal.type,
        field=fields["field"].text() if "field" in fields else signal.field,
        timeout=_seconds(fields["timeout"]) if "timeout" in fields else 0.0,
    )
    pairs = [pair for pair in _THRESHOLDS if fields.keys() & pair]
    if len(pairs) > 1 or (pairs and pairs[0][0] not in fields):
        raise node.error("give 'on_below' and 'off_above', or 'on_above' and 'off_below'")
    for on_key, off_key in pairs:
        on, off = fields[on_key].number(), fields.get(off_key, fields[on_key]).number()
        if off < on if on_key == "on_below" else off > on:
            raise fields[off_key].error(f"between {on:g} and {off:g} it would be both on and off")
        signal = replace(signal, on=on, off=off, is_on_below=on_key == "on_below")
    return signal


def _action(name: str, node: YamlNode, roles: dict[str, str]) -> Action:
    keys = ("when", "sets", "clears", "type", "goal", "request", "timeout", "retries", "seconds")
    fields = node.fields((), (*_KINDS, *keys))
    if len(kinds := [kind for kind in _KINDS if kind in fields]) != 1:
        raise node.error("give one of 'confirm', 'action' and 'service'")
    sets, clears = (
        tuple(_declare(flag.text(), flag, "a flag", roles) for flag in _one_or_more(fields[key]))
        if key in fields
        else ()
        for key in ("sets", "clears")
    )
    if both := set(sets) & set(clears):
        raise node.error(f"it both sets and clears {shown(min(both))}")
    kind = kinds[0]
    goal = fields.get("goal") or fields.get("request")
    action = Action(name, kind, fields[kind].text(), sets=sets, clears=clears)
    if kind == "confirm" and (extra := goal or fields.get("type")):
        raise extra.error("only an 'action' or a 'service' can have this key")
    if kind != "confirm":
        if "type" not in fields:
            raise node.error(f"the key 'type' is missing, such as my_msgs/{_KINDS[kind]}/Name")
        action = replace(
            action,
            target=_ros_name(fields[kind]),
            type=_type(fields["type"], _KINDS[kind]),
            goal=json.dumps(_plain(goal) if goal and goal.entries() else {}, sort_keys=True),
            timeout=_ROS_TIMEOUT,
        )
    if "timeout" in fields:
        action = replace(action, timeout=_seconds(fields["timeout"]))
    if "seconds" in fields:
        action = replace(action, seconds=_seconds(fields["seconds"]))
    if "retries" in fields:
        if (retries := fields["retries"].number()) not in range(size_limits.RETRIES + 1):
            raise fields["retries"].expected(f"a whole number from 0 to {size_limits.RETRIES}")
        action = replace(action, retries=int(retries))
    return action


def _plain(node: YamlNode) -> object:
    """Scalars stay text, because only the message's type says what they are."""
    if isinstance(node.value, dict):
        return {key: _plain(value) for key, value in node.value.items()}
    return list(map(_plain, node.value)) if isinstance(node.value, list) else node.value


def _ros_name(node: YamlNode) -> str:
    if not _ROS_NAME.fullmatch(name := node.text()) or "__" in name or len(name) > 200:
        raise node.expected("a ROS name, such as ward/call")
    return name


def _type(node: YamlNode, folder: str) -> str:
    parts = node.text().split("/")
    if len(parts) < 2 or parts[1:-1] not in ([], [folder]) or not all(map(str.isidentifier, parts)):
        raise node.expected(f"a type, such as my_msgs/{folder}/Name")
    return f"{parts[0]}/{folder}/{parts[-1]}"


def _seconds(node: YamlNode) -> float:
    if not 0 < (seconds := node.number()) < math.inf:
        raise node.expected("a positive number of seconds")
    return seconds


def _formula(node: YamlNode, labels: LabelSet, site: Site) -> Formula:
    text = node.text()
    try:
        site.check(formula := parse(text, labels | site.facts))
    except InputError as error:
        raise node.error(str(error)) from None
    return formula


def _when(node: YamlNode, labels: LabelSet, site: Site) -> Formula:
    formula = _formula(node, labels, site)
    if not _is_boolean(formula):
        raise node.error("it says what holds now, so it cannot use F, G, X, U, W, R or M")
    if actions := formula.labels & site.facts - site.signal_names - site.flags:
        raise node.error(f"{shown(min(actions))} is an action; let it set a flag, and name that")
    if len(formula.labels & site.facts) > size_limits.WHEN_NAMES:
        raise node.error(f"over the limit of {size_limits.WHEN_NAMES} signals and flags")
    return formula


def _is_boolean(formula: Formula) -> bool:
    return formula.op in _BOOLEAN and all(map(_is_boolean, formula.operands))
