"""Gives a model the gates for the sequences that its top asks for, so that solvers need know nothing of event trees."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from mcrel.model import limits
from mcrel.model.components import Component
from mcrel.model.event_trees import (
    ANY_SEQUENCE,
    EventTree,
    FunctionalEvent,
    Outcome,
    Sequence,
    outcome_names,
    outcomes_named,
)
from mcrel.model.expressions import Scope
from mcrel.model.graphs import post_order, reach
from mcrel.model.problems import InvalidModelError, Problem, Where, quote
from mcrel.model.schema import Dependency, Gate, Model


class _Answer(NamedTuple):
    heading: str
    event: FunctionalEvent
    state: str


class _Way(NamedTuple):
    """A sequence, with all that was asked on the way to its tree."""

    answers: tuple[_Answer, ...]
    sequence: Sequence


def with_sequences(model: Model, scope: Scope) -> Model:
    """If the top is a sequence or an end state, or there is none, `event_trees` comes back unfolded.

    It then has one tree for each initiator, with only the sequences under the top, each with its `gate` and `paths`.
    """
    if problems := list(_mistakes(model)):
        raise InvalidModelError(problems)
    has_own_top = model.production or any(phase.top for phase in model.phases)
    top = model.top or (None if has_own_top else ANY_SEQUENCE)
    is_stated = any(top == it.gate for tree in model.event_trees.values() for it in tree.sequences.values())
    if top is None or (_is_node(model, top) and not is_stated):
        return model
    ways = _unfolded(model)
    try:
        chosen = outcomes_named(top, list(ways))
    except ValueError as error:
        raise InvalidModelError([Problem(("top",), str(error))]) from None
    if not chosen and (_is_node(model, top) or top in model.components):
        return model
    if not chosen:
        names = [*outcome_names(ways), *model.gates, *model.components]
        text = f"no gate, component, sequence or end state is called {quote(top)}"
        raise InvalidModelError([Problem(("top",), text, (top, names))])
    if problems := list(_fatal_faults(model)):
        raise InvalidModelError(problems)
    return _Lowering(model, scope).lowered(top, {outcome: ways[outcome] for outcome in chosen})


def sequence_gates(model: Model) -> list[str]:
    """Return the gates of the sequences that make up the top. There are none if it is an ordinary top."""
    gates = [it.gate for tree in model.event_trees.values() for it in tree.sequences.values() if it.gate]
    top = model.gates.get(model.top or "")
    return gates if gates == [model.top] or (top and top.or_ == gates) else []


def _is_node(model: Model, name: str) -> bool:
    stem, _, number = name.removesuffix("]").rpartition("[")
    if (counted := model.components.get(stem)) and number.isdecimal() and len(number) < 9:
        return 1 <= int(number) <= counted.count
    return (
        name in model.gates or name in model.chains or (name in model.components and model.components[name].count == 1)
    )


def _mistakes(model: Model) -> Iterator[Problem]:
    for name, tree in model.event_trees.items():
        where: Where = ("event_trees", name)
        for heading, event in tree.functional_events.items():
            yield from _unknown(model, event.down or event.ever_down, (*where, "functional_events", heading))
        for title, sequence in tree.sequences.items():
            place = (*where, "sequences", title)
            yield from _unknown(model, sequence.gate, (*place, "gate"))
            if sequence.transfer and sequence.transfer not in model.event_trees:
                text = f"no event tree is called {quote(sequence.transfer)}"
                yield Problem((*place, "transfer"), text, (sequence.transfer, model.event_trees))
            for heading in [*sequence.states, *(it for path in sequence.paths or () for it in path)]:
                if (asked := tree.functional_events.get(heading)) is None:
                    text = f"{quote(heading)} is not among the tree's functional events"
                    yield Problem(place, text, (heading, tree.functional_events))
                elif not (sequence.gate or asked.down or asked.ever_down):
                    yield Problem((*where, "functional_events", heading), "needs 'down' or 'ever_down'")
        yield from _overlaps(tree, where)
    transfers = {
        name: [it.transfer or "" for it in tree.sequences.values()] for name, tree in model.event_trees.items()
    }
    if cycle := post_order(transfers, transfers)[1]:
        yield Problem(("event_trees", cycle[0]), f"the transfers form a cycle: {' -> '.join(cycle[:12])}")


def _unknown(model: Model, name: str | None, where: Where) -> Iterator[Problem]:
    if name is None or _is_node(model, name):
        return
    if name in model.components:
        yield Problem(where, f"{quote(name)} stands for several units; put them under a gate")
    else:
        yield Problem(where, f"no gate or component is called {quote(name)}", (name, [*model.gates, *model.components]))


def _overlaps(tree: EventTree, where: Where) -> Iterator[Problem]:
    """Sequences that agree so far must ask the same event next. Then no two can hold at once, so totals are sums."""
    position = {heading: at for at, heading in enumerate(tree.functional_events)}
    first_through: dict[tuple[tuple[str, str], ...], tuple[str, str | None]] = {}
    for name, sequence in tree.sequences.items():
        if sequence.gate or not position.keys() >= sequence.states.keys():
            continue
        answers = tuple(sorted(sequence.states.items(), key=lambda answer: position[answer[0]]))
        if len(answers) > limits.PATH_LENGTH:
            yield Problem((*where, "sequences", name), f"asks more than the limit of {limits.PATH_LENGTH} events")
            return
        for depth, asked in enumerate([*(heading for heading, _ in answers), None]):
            other, its_next = first_through.setdefault(answers[:depth], (name, asked))
            if other != name and (asked is None or asked != its_next):
                heading = min(filter(None, (asked, its_next)), key=position.__getitem__, default=None)
                text = f"is the same as {quote(other)}"
                if heading:
                    text = f"agrees with {quote(other)} up to {quote(heading)}, so both must ask that next, or neither"
                yield Problem((*where, "sequences", name), text)
                break


def _fatal_faults(model: Model) -> Iterator[Problem]:
    for where, handling in model.handlings():
        if (handling.takes_time and handling.interfering != "none") or any(it.fatal for it in handling.normal_form()):
            yield Problem(where, "a fault that takes the whole system down has no meaning in a sequence")


def _unfolded(model: Model) -> dict[Outcome, _Way]:
    """A tree that is transferred to is an initiator's only if it has a frequency."""
    trees = model.event_trees
    targets = {it.transfer for tree in trees.values() for it in tree.sequences.values()}
    ways: dict[Outcome, _Way] = {}
    steps = 0
    for initiator in (name for name, tree in trees.items() if tree.frequency is not None or name not in targets):
        waiting: list[tuple[str, str, Sequence, tuple[_Answer, ...]]] = [
            (initiator, name, it, ()) for name, it in reversed(trees[initiator].sequences.items())
        ]
        while waiting:
            tree, name, sequence, answers = waiting.pop()
            states, own = sequence.states, trees[initiator].functional_events
            answers += tuple(
                _Answer(
                    heading if tree == initiator or heading not in own else f"{tree}/{heading}", event, states[heading]
                )
                for heading, event in (trees[tree].functional_events.items() if states else ())
                if heading in states
            )
            steps += 1 + len(answers)
            if steps > limits.EVENT_TREE_STEPS:
                text = f"the event trees unfold into more steps than the limit of {limits.EVENT_TREE_STEPS:,}"
                raise InvalidModelError([Problem(("event_trees", initiator), text)])
            if onward := sequence.transfer:
                following = reversed(trees[onward].sequences.items())
                waiting += [(onward, f"{name}/{title}", it, answers) for title, it in following]
            else:
                ways[Outcome(initiator, name, tuple(dict.fromkeys(sequence.end_state or ())))] = _Way(answers, sequence)
    return ways


class _Lowering:
    def __init__(self, model: Model, scope: Scope) -> None:
        self._model, self._scope = model, scope
        self._gates, self._components = dict(model.gates), dict(model.components)
        self._dependencies = list(model.dependencies)
        self._made: dict[str, str] = {}

    def lowered(self, top: str, ways: dict[Outcome, _Way]) -> Model:
        model = self._model
        self._wakers = self._waking_gates()
        headings: dict[str, dict[str, FunctionalEvent]] = {}
        sequences: dict[str, dict[str, Sequence]] = {}
        for outcome, way in ways.items():
            if outcome.initiator not in headings:
                headings[outcome.initiator] = dict(model.event_trees[outcome.initiator].functional_events)
            headings[outcome.initiator].update((answer.heading, answer.event) for answer in way.answers)
            sequences.setdefault(outcome.initiator, {})[outcome.sequence] = self._sequence(outcome, way)
        trees = {
            name: model.event_trees[name].model_copy(update={"functional_events": headings[name], "sequences": listed})
            for name, listed in sequences.items()
        }
        gates = [str(it.gate) for listed in sequences.values() for it in listed.values()]
        return model.model_copy(
            update={
                "top": self._gate(top, {"or": gates}) if gates[1:] or top == ANY_SEQUENCE else gates[0],
                "gates": self._gates,
                "components": self._components,
                "dependencies": self._dependencies,
                "event_trees": trees,
                "phases": [phase.model_copy(update={"top": None}) for phase in model.phases],
            }
        )

    def _sequence(self, outcome: Outcome, way: _Way) -> Sequence:
        if way.sequence.gate and not way.answers:
            return way.sequence
        inputs = [*map(self._holds, way.answers), *filter(None, [way.sequence.gate])]
        inputs += self._wakers
        inputs = inputs or [self._component("always", {"probability": 1})]
        path = {answer.heading: answer.state for answer in way.answers}
        gate = self._gate(outcome.full_name, {"and": inputs})
        return way.sequence.model_copy(update={"success": None, "failure": None, "gate": gate, "paths": [path]})

    def _waking_gates(self) -> list[str]:
        """A spare that a functional event also reads directly is awake. It must be so in every sequence alike.

        Only what the top reads is woken, so each sequence gets an input that reads all and is always down.
        """
        model = self._model
        events = [it for tree in model.event_trees.values() for it in tree.functional_events.values()]
        asked = list(dict.fromkeys(filter(None, (it.down or it.ever_down for it in events))))
        inputs = {name: gate.inputs for name, gate in model.gates.items()}
        spares = reach((name for gate in model.gates.values() for name in gate.spare or ()), inputs)
        direct = reach(asked, {name: listed for name, listed in inputs.items() if not model.gates[name].spare})
        if {name.partition("[")[0] for name in spares}.isdisjoint(name.partition("[")[0] for name in direct):
            return []
        any_down = self._gate("any functional event", {"or": asked})
        return [self._gate("always", {"or": [any_down, self._gate("no functional event", {"not": any_down})]})]

    def _holds(self, answer: _Answer) -> str:
        failed = answer.event.down or self._latch(str(answer.event.ever_down))
        if answer.state == "failure":
            return failed
        if (name := f"not {failed}") not in self._made:
            self._made[name] = self._gate(name, {"not": failed})
        return self._made[name]

    def _latch(self, node: str) -> str:
        """A unit that the node fails, and that nothing repairs."""
        if (name := f"{node} has been down") not in self._made:
            self._made[name] = self._component(name, {"rate": 0})
            trigger = {"trigger": node, "fails": [self._made[name]]}
            self._dependencies.append(Dependency.model_validate(trigger, context=self._scope))
        return self._made[name]

    def _gate(self, wanted: str, entry: dict[str, Any]) -> str:
        name = self._free(wanted)
        self._gates[name] = Gate.model_validate(entry, context=self._scope)
        return name

    def _component(self, wanted: str, failure: dict[str, float]) -> str:
        name = self._free(wanted)
        self._components[name] = Component.model_validate({"failure": failure}, context=self._scope)
        return name

    def _free(self, wanted: str) -> str:
        name = stem = wanted[: limits.NAME_LENGTH - 20]
        if name in self._gates or name in self._components or name in self._model.chains:
            name = f"{stem} ({len(self._gates) + len(self._components)})"
        return name if name == stem else self._free(name[-(limits.NAME_LENGTH - 20) :])
