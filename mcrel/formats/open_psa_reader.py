"""The Open-PSA Model Exchange Format. Only what lies under the top is read."""

from mcrel.errors import McrelError
from mcrel.formats.document import Document
from mcrel.formats.open_psa_events import Events
from mcrel.formats.open_psa_names import Definition, Definitions
from mcrel.formats.open_psa_values import Values
from mcrel.formats.xml_includes import parse_with_includes
from mcrel.formats.xml_tree import Node
from mcrel.model.event_trees import ANY_SEQUENCE, outcome_names
from mcrel.model.overrides import Overrides
from mcrel.model.problems import quote, quote_some


def read_open_psa(texts: dict[str, str], overrides: Overrides, top: str | None) -> Document:
    document = Document(next(iter(texts)), parameters_are_live=False)
    definitions = Definitions(document)
    for file, text in texts.items():
        root = parse_with_includes(text, file, document)
        if root.tag not in ("opsa-mef", "open-psa"):
            raise document.fatal(root.place, f"an Open-PSA model starts with <opsa-mef>, not <{root.tag[:40]}>")
        if name := root.attributes.get("name"):
            document.data.setdefault("name", name)
        definitions.collect(root)
    values = Values(definitions, overrides)
    events = Events(definitions, values)
    event = _only_root(events) if top is None else definitions.find(Node("event", {"name": top}, [], root.place), ())
    if event:
        _add_event(events, event)
    else:
        _add_sequences(events, top or ANY_SEQUENCE)
    events.finish()
    document.data["parameters"] = {name: value for name, value in values.parameters.items() if isinstance(value, float)}
    _add_notes(events, is_sequence=not event)
    return document


def _roots(events: Events) -> list[Definition]:
    return [events.definitions.events[name] for name in events.inputs if name not in events.parents]


def _only_root(events: Events) -> Definition | None:
    """Return None if the event trees must give the top."""
    document, roots, trees = events.document, _roots(events), events.definitions.public["event-tree"]
    if trees and len(roots) == 1:
        text = f"the top is the gate {quote(roots[0].name)}; for the event trees, use --top SEQUENCE or mcrel sequences"
        document.warn(next(iter(trees.values())).place, text)
    elif trees:
        return None
    if not events.inputs:
        raise document.failure() if document.errors else document.fatal(None, "the model defines no gate")
    if len(roots) > 1:
        # A misspelt reference leaves a false root, so name those too.
        for root in roots if "" in events.parents else ():
            events.use(root)
        events.finish()
        listed = quote_some((root.name for root in roots), 50)
        raise document.fatal(None, f"the model has {len(roots)} roots; choose one with --top: {listed}")
    # Without a root there is a cycle, which the checks will name.
    return roots[0] if roots else events.definitions.events[next(iter(events.inputs))]


def _add_event(events: Events, event: Definition) -> None:
    document, top = events.document, events.use(event)
    if rules := events.substitutions():
        document.add("gates", f"{top} with substitutions", {"and": [top, *rules]}, event.node.place)
        top += " with substitutions"
    document.data["top"] = top
    for tree in events.definitions.public["event-tree"].values():
        for node in tree.children:
            if node.tag == "define-sequence" and node.attributes.get("name") == event.name:
                text = f"{quote(event.name)} is taken as the {event.label}; for the sequence, put INITIATOR/ before it"
                document.warn(node.place, text)


def _add_sequences(events: Events, top: str) -> None:
    if not events.definitions.public["event-tree"]:
        raise _unknown_top(events, top, [])
    from mcrel.formats.open_psa_event_trees import EventTrees

    trees = EventTrees(events)
    if not (outcomes := trees.named(top)):
        raise _unknown_top(events, top, outcome_names(trees.outcomes))
    trees.add(outcomes, events.substitutions())
    events.document.data["top"] = outcomes[0].full_name if len(outcomes) == 1 and top != ANY_SEQUENCE else top


def _unknown_top(events: Events, top: str, sequences: list[str]) -> McrelError:
    document = events.document
    if top == ANY_SEQUENCE:
        return document.fatal(None, "the model has no event tree that an initiating event names")
    known = f"the roots are {quote_some((root.name for root in _roots(events)), 50)}"
    if sequences:
        known += f"; the sequences are {quote_some(dict.fromkeys(it for it in sequences if '/' not in it), 50)}"
    misspelt = (top, [*events.definitions.events, *sequences])
    document.error(None, f"--top names {quote(top)}, which is not defined ({known})", misspelt)
    return document.failure()


def _add_notes(events: Events, *, is_sequence: bool) -> None:
    document = events.document
    if uncertain := list(dict.fromkeys(events.values.uncertain)):
        others = f", as do {len(uncertain) - 1} more" if uncertain[1:] else ""
        text = f"the uncertain value <{uncertain[0].tag}> counts at its mean{others}, unless --uncertainty is given"
        document.warn(uncertain[0].place, text)
    # One sequence leaves out the other systems as a matter of course.
    if is_sequence and document.data["top"] != ANY_SEQUENCE:
        return
    if unused := [event for event in events.definitions.events.values() if event not in events.seen]:
        under = "any sequence" if is_sequence else "the top"
        document.warn(unused[0].node.place, f"unused, since not under {under}: {quote_some(it.name for it in unused)}")
    components = document.data.get("components", {}).values()
    if not is_sequence and any(
        "repair" in it or "maintenance" in it or (events.negated and "probability" not in it["failure"])
        for it in components
    ):
        text = "the top can come up again, so the probability that Open-PSA tools report is --measure unavailability"
        document.warn(None, text)
