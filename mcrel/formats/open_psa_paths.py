"""Unfolds an Open-PSA event tree for one initiator: named branches, rules, conditions and links are all followed."""

from dataclasses import dataclass, field, replace

from mcrel.formats.open_psa_events import Houses
from mcrel.formats.open_psa_names import Definitions, add_named, attribute, descendants, named, parts
from mcrel.formats.open_psa_values import Values, truth
from mcrel.formats.xml_tree import Node, XmlMistakeError
from mcrel.model import limits
from mcrel.model.problems import quote

_INSTRUCTIONS = ("collect-formula", "collect-expression", "set-house-event", "if", "block", "rule", "event-tree")
_ENDS = ("fork", "branch", "sequence")


@dataclass(eq=False)
class Branch:
    """What is collected up to the next fork or sequence."""

    node: Node
    formulas: list[tuple[Node, Houses]] = field(default_factory=list)
    fractions: list[Node] = field(default_factory=list)
    asks: Node | None = None  # the definition of the fork's functional event
    paths: dict[str, "Branch"] = field(default_factory=dict)  # by state
    sequence: Node | None = None
    link: "Branch | None" = None  # the start of the tree that the sequence goes on in


class _Tree:
    def __init__(self, node: Node) -> None:
        self.name = attribute(node, "name")
        tables: dict[str, dict[str, Node]] = {f"define-{it}": {} for it in ("functional-event", "sequence", "branch")}
        starts = []
        for child in parts(node):
            if child.tag == "initial-state":
                starts.append(child)
            elif child.tag in tables:
                add_named(tables[child.tag], child)
            else:
                text = f"<{child.tag}> is not supported in an event tree"
                raise XmlMistakeError(child, text, (child.tag, [*tables, "initial-state"]))
        if len(starts) != 1:
            raise XmlMistakeError(node, f"the event tree {quote(self.name)} needs one <initial-state>")
        self.start = starts[0]
        self.functional_events, self.sequences, self.branches = tables.values()


@dataclass
class _Path:
    """What is known so far along one path."""

    initiator: str
    tree: _Tree
    states: dict[str, str] = field(default_factory=dict)  # of this tree's functional events
    houses: Houses = ()
    entered: tuple[Node, ...] = ()  # the branches and trees that led here
    depth: int = 0
    link: Node | None = None


class Unfolding:
    """The recursion is bounded by limits.PATH_LENGTH."""

    def __init__(self, definitions: Definitions, values: Values) -> None:
        self._definitions, self._values = definitions, values
        self._trees = {name: _Tree(node) for name, node in definitions.public["event-tree"].items()}
        self._sequences = {name: node for tree in self._trees.values() for name, node in tree.sequences.items()}
        self._states: dict[str, dict[str, None]] = {}  # that each functional event has anywhere
        for fork in (it for tree in definitions.public["event-tree"].values() for it in descendants(tree)):
            if fork.tag == "fork":
                states = self._states.setdefault(fork.attributes.get("functional-event", ""), {})
                states.update(dict.fromkeys(path.attributes.get("state", "") for path in fork.children))
        self._steps = 0

    def start(self, initiator: str, reference: Node) -> Branch:
        tree = named(self._trees, reference, "event tree", "event-tree")
        return self._follow(tree.start, _Path(initiator, tree, entered=(tree.start,)))

    def _follow(self, node: Node, path: _Path) -> Branch:
        branch = Branch(node)
        end = self._stretch(node, branch, path)
        while end.tag == "branch":
            end = self._stretch(_enter(named(path.tree.branches, end, "branch"), end, path), branch, path)
        if end.tag == "fork":
            self._fork(end, branch, path)
            return branch
        branch.sequence = path.tree.sequences.get(attribute(end, "name")) or named(self._sequences, end, "sequence")
        self._run(parts(branch.sequence), branch, path)
        if link := path.link:
            tree = named(self._trees, link, "event tree")
            onward = replace(path, tree=tree, states={}, link=None)
            branch.link = self._follow(_enter(tree.start, link, onward), onward)
        return branch

    def _stretch(self, node: Node, branch: Branch, path: _Path) -> Node:
        """Carry out the instructions, and return what they end in."""
        self._step(node, path.depth)
        *instructions, end = parts(node) or [node]
        if end is node or end.tag not in _ENDS:
            raise XmlMistakeError(end, f"<{node.tag}> must end in a <fork>, a <branch> or a <sequence>")
        self._run(instructions, branch, path)
        if path.link:
            raise XmlMistakeError(path.link, "a link to an <event-tree> belongs in a <define-sequence>")
        if end.tag != "fork":
            parts(end, 0)
        return end

    def _step(self, node: Node, depth: int) -> None:
        self._steps += 1
        if self._steps > limits.EVENT_TREE_STEPS:
            text = f"the event trees unfold into more steps than the limit of {limits.EVENT_TREE_STEPS:,}"
            raise self._definitions.document.fatal(node.place, text)
        if depth > limits.PATH_LENGTH:
            raise XmlMistakeError(node, f"a path is longer than the limit of {limits.PATH_LENGTH} steps")

    def _fork(self, fork: Node, branch: Branch, path: _Path) -> None:
        branch.asks = named(path.tree.functional_events, fork, "functional event", "functional-event")
        if (asked := attribute(fork, "functional-event")) in path.states:
            raise XmlMistakeError(fork, f"the functional event {quote(asked)} is asked twice on one path")
        for child in parts(fork) or [fork]:
            if child.tag != "path":
                raise XmlMistakeError(child, "a <fork> holds one <path> or more, and nothing else")
            if (state := attribute(child, "state")) in branch.paths:
                raise XmlMistakeError(child, f"the fork has the state {quote(state)} twice")
            onward = replace(path, states={**path.states, asked: state}, depth=path.depth + 1)
            branch.paths[state] = self._follow(child, onward)

    def _run(self, instructions: list[Node], branch: Branch, path: _Path, inside: tuple[Node, ...] = ()) -> None:
        for node in instructions:
            self._step(node, len(inside))
            match node.tag:
                case "collect-formula":
                    branch.formulas.append((parts(node, 1)[0], path.houses))
                case "collect-expression":
                    branch.fractions.append(self._tested(parts(node, 1)[0], path))
                case "set-house-event":
                    self._set_house_event(node, path)
                case "if":
                    if len(parts(node)) not in (2, 3):
                        raise XmlMistakeError(node, "<if> needs a condition, and one or two instructions")
                    condition, then, *otherwise = parts(node)
                    holds = self._values.number(self._tested(condition, path), ())
                    self._run([then] if holds else otherwise, branch, path, (*inside, node))
                case "block":
                    self._run(parts(node), branch, path, (*inside, node))
                case "rule":
                    if (rule := named(self._definitions.public["rule"], node, "rule")) in inside:
                        raise XmlMistakeError(node, f"the rule {quote(attribute(node, 'name'))} is part of a cycle")
                    self._run(parts(rule), branch, path, (*inside, rule))
                case "event-tree":
                    if path.link:
                        raise XmlMistakeError(node, "a sequence can go on in only one <event-tree>")
                    path.link = node
                case tag:
                    misspelt = None if tag in _ENDS or tag.startswith("set-") else (tag, _INSTRUCTIONS)
                    raise XmlMistakeError(node, f"<{tag}> is not supported as an instruction", misspelt)

    def _set_house_event(self, node: Node, path: _Path) -> None:
        if (direction := node.attributes.get("direction", "forward")).lower() != "forward":
            raise XmlMistakeError(node, f"the direction {quote(direction)} is not supported, only forward")
        reference = Node("house-event", {"name": attribute(node, "name")}, [], node.place)
        house = self._definitions.resolve(reference, ()).name
        path.houses = tuple(sorted({**dict(path.houses), house: truth(parts(node, 1)[0])}.items()))

    def _tested(self, node: Node, path: _Path) -> Node:
        """Return the expression with the answers to its tests put in."""
        if node.tag == "test-initiating-event":
            public = self._definitions.public
            if attribute(node, "name") not in public["initiating-event-group"]:
                named(public["initiating-event"], node, "initiating event")
            holds = attribute(node, "name") in (path.initiator, *groups_of(path.initiator, self._definitions))
        elif node.tag == "test-functional-event":
            states, state = named(self._states, node, "functional event"), attribute(node, "state")
            if state not in states:
                text = (
                    f"no fork of {quote(attribute(node, 'name'))} has the state {quote(state)}, so this test is false"
                )
                self._definitions.document.warn(node.place, text)
            holds = path.states.get(attribute(node, "name")) == state
        else:
            children = [self._tested(child, path) for child in node.children]
            return node if children == node.children else replace(node, children=children)
        parts(node, 0)
        return Node("bool", {"value": str(holds)}, [], node.place)


def groups_of(initiator: str, definitions: Definitions) -> dict[str, Node]:
    return {
        name: group
        for name, group in definitions.public["initiating-event-group"].items()
        if any(attribute(member, "name") == initiator for member in parts(group))
    }


def _enter(target: Node, reference: Node, path: _Path) -> Node:
    if target in path.entered:
        kind = reference.tag.replace("-", " ")
        raise XmlMistakeError(reference, f"the {kind} {quote(attribute(reference, 'name'))} is part of a cycle")
    path.entered, path.depth = (*path.entered, target), path.depth + 1
    return target
