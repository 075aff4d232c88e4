"""A checked model in the form that solvers read: counts expanded, names numbered, every number in the time unit.

Nodes are numbered units first, then chains, then gates. docs/semantics.md says what each field means.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Exponential:
    rate: float


@dataclass(frozen=True, slots=True)
class Weibull:
    shape: float
    scale: float
    location: float = 0.0  # no failure before this age


@dataclass(frozen=True, slots=True)
class Lognormal:
    mu: float
    sigma: float


@dataclass(frozen=True, slots=True)
class Erlang:
    phases: int
    rate: float


@dataclass(frozen=True, slots=True)
class Fixed:
    time: float


@dataclass(frozen=True, slots=True)
class Normal:
    """Cut off at 0 and scaled up. The mean and sd are those before the cut."""

    mean: float
    sd: float


@dataclass(frozen=True, slots=True)
class Gamma:
    shape: float
    scale: float


@dataclass(frozen=True, slots=True)
class Uniform:
    low: float
    high: float


Mode = Exponential | Weibull | Lognormal | Erlang | Fixed | Normal | Gamma | Uniform

# The hazards of the modes add, and no modes means never. In this normal form there is at most one Exponential, with
# a rate above 0; an unshifted Weibull of shape 1 and an Erlang of one phase have become Exponential. A gamma
# law of a small whole shape has become an Erlang.
Law = tuple[Mode, ...]


@dataclass(frozen=True, slots=True)
class Repair:
    time: Law
    age_kept: float = 0.0  # 0 is as good as new, 1 as good as old
    ages_while_down: bool = False  # `restores: continuous`, with age_kept 1
    crew: int | None = None  # index into System.crews
    waits_for_test: bool = False
    success: float = 1.0
    store: int | None = None  # index into System.stores: where the part comes from


@dataclass(frozen=True, slots=True)
class Maintenance:
    every: float
    first: float
    renews: bool = True
    duration: float = 0.0


@dataclass(frozen=True, slots=True)
class AgeReplacement:
    age: float
    duration: float = 0.0


@dataclass(frozen=True, slots=True)
class Phase:
    """One step of fault handling. The three exits and `onward` sum to 1."""

    time: Law | None  # None takes no time
    restored: float
    covered: float
    fatal: float
    onward: tuple[tuple[int, float], ...] = ()  # (index of a phase, probability)


@dataclass(frozen=True, slots=True)
class Handling:
    phases: tuple[Phase, ...]  # handling starts in the first
    interfering: frozenset[int] = frozenset()  # may hold the handled unit itself, which counts for nothing


@dataclass(frozen=True, slots=True)
class Unit:
    name: str  # "pump", or "pump[2]" for the second of a counted component
    component: str
    failure: Law = ()
    probability: float = 0.0  # of being down from time 0
    hazard_factor: float = 1.0  # multiplies every hazard of the unit: its share in a common-cause group
    dormancy: float = 1.0
    standby_failure: Law | None = None  # comes with dormancy 0
    repair: Repair | None = None
    maintenance: Maintenance | None = None
    handling: Handling | None = None
    # Set if an inspection can catch the unit before it fails: `failure` is then one Erlang of more phases than this.
    detectable_after: int | None = None
    shock: bool = False  # the common cause of a group: no part of the hardware, so it interferes with no handling
    replacement: AgeReplacement | None = None
    demand_failure: float | None = None  # None leaves it to the spare gate
    failure_cost: float = 0.0
    maintenance_cost: float = 0.0


@dataclass(frozen=True, slots=True)
class Transition:
    source: int
    target: int
    law: Law  # Exponential and Weibull modes, on the mission clock


@dataclass(frozen=True, slots=True)
class Chain:
    name: str
    states: tuple[str, ...]
    start: int
    down: frozenset[int]
    transitions: tuple[Transition, ...]


# Users do not write the last two. A `capacity` gate is a stage of production, down while its working inputs deliver
# less than the demand. A `phased` gate is the top of a mission whose phases have different tops, and follows the top of
# the present phase.
GateKind = Literal[
    "and",
    "or",
    "atleast",
    "consecutive",
    "not",
    "xor",
    "pand",
    "por",
    "spare",
    "network",
    "delay",
    "capacity",
    "phased",
]

# The two ends of a network, as they appear in Gate.links.
SOURCE = -1
SINK = -2


@dataclass(frozen=True, slots=True)
class Gate:
    name: str
    kind: GateKind
    inputs: tuple[int, ...]  # distinct nodes, each numbered below this gate
    threshold: int = 0  # atleast and consecutive
    switchover: Law | None = None
    demand_failure: float = 0.0
    links: tuple[tuple[int, int], ...] = ()  # positions in `inputs`, SOURCE or SINK
    switch_back: bool = False
    delay: Law = ()  # of a delay gate
    capacities: tuple[float, ...] = ()  # of a capacity gate, one for each input


@dataclass(frozen=True, slots=True)
class Trigger:
    trigger: int
    fails: tuple[int, ...]
    probability: float = 1.0


@dataclass(frozen=True, slots=True)
class Stress:
    trigger: int
    stresses: tuple[int, ...]
    failure: Law | None = None  # None keeps the unit's own law
    factor: float = 1.0


@dataclass(frozen=True, slots=True)
class Inspection:
    name: str
    interval: Law
    units: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Store:
    name: str
    stock: int
    lead_time: Law = ()  # never refilled


@dataclass(frozen=True, slots=True)
class MissionPhase:
    name: str
    lasts: float
    top: int  # System.top itself, or one of its inputs if that is a phased gate
    factors: tuple[tuple[int, float], ...] = ()  # (unit, what multiplies its hazards)


@dataclass(frozen=True, slots=True)
class Production:
    demand: float
    stages: tuple[int, ...]  # capacity gates

    @property
    def enough(self) -> float:
        """The least flow that meets the demand. Sums of capacities round: 0.1 + 0.7 falls short of 0.8."""
        return self.demand * (1 - 1e-12)


@dataclass(frozen=True, slots=True)
class System:
    """Units and chains are sorted by name. Gates stand in the order in which a change passes through them.

    That is depth-first post-order: first from each spare gate, taken by the depth of spare gates nested below it and
    then by name; then from the top; then from the other gates by name. Inputs therefore come before their gate, and
    spare gates come in the order in which they are served.
    """

    units: tuple[Unit, ...]
    gates: tuple[Gate, ...]
    top: int
    chains: tuple[Chain, ...] = ()
    triggers: tuple[Trigger, ...] = ()  # as listed, then those of common causes
    stresses: tuple[Stress, ...] = ()
    sequences: tuple[tuple[int, ...], ...] = ()
    mutexes: tuple[tuple[int, ...], ...] = ()
    inspections: tuple[Inspection, ...] = ()  # sorted by name
    crews: tuple[int, ...] = ()  # sizes, sorted by the crew's name
    stores: tuple[Store, ...] = ()  # sorted by name
    phases: tuple[MissionPhase, ...] = ()
    repeat_phases: bool = False  # else the last stays in force
    production: Production | None = None
    downtime_cost: float = 0.0

    @property
    def first_gate(self) -> int:
        return len(self.units) + len(self.chains)

    @property
    def node_count(self) -> int:
        return self.first_gate + len(self.gates)

    def node(self, number: int) -> Unit | Chain | Gate:
        if number < len(self.units):
            return self.units[number]
        if number < self.first_gate:
            return self.chains[number - len(self.units)]
        return self.gates[number - self.first_gate]
