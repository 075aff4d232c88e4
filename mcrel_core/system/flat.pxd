# The model as flat, numbered arrays. mcrel.lowering fills them, and a trial only reads them.
# A pair of fields `x, x_end` is a stretch of Model.lists unless it says otherwise, and -1 means none.

from mcrel_core.base.laws cimport Law, Mode


cdef struct Node:
    int kind
    int threshold  # or the timer that resets a delay
    int parents, parents_end
    int inputs, inputs_end
    int detail  # a spare gate's record, a delay's timer, or where successor lists or capacities start
    bint watched  # any of the next three stretches is in use
    int slots, slots_end  # the failures that it triggers
    int stressed, stressed_end  # the units that it stresses
    int constraints, constraints_end
    bint always_awake
    int branch  # the region of which it is a top, or WHOLE


cdef struct Unit:
    # Anything with a hazard: the units, which are also nodes, and after them the transitions of chains.
    # What every failure and repair reads comes first, in as few cache lines as it can.
    int law
    int wear_timer  # only if one of its laws has memory
    int repair_law, repair_timer, crew, store, replacement_timer
    int stages, chain
    int phase  # the first of its fault handling
    char one_duty  # nothing ever changes its law, factor or speed, as long as it is in service
    char ages_while_down, waits_for_test, shock
    double factor, age_kept, repair_success, failure_cost
    double outage  # roughly how long it stays down; infinite if nothing puts it right
    double dormancy, probability
    int standby_law
    int stresses, stresses_end
    int constraints, constraints_end  # those that list the unit itself
    char probed  # under a gate in a constraint: only trying its failure shows whether that is allowed
    char twin  # is just like the unit before it, and under no stress or constraint
    int phase_factors  # where its factor for each mission phase is in Model.reals
    int detectable_stage
    int schedule, test_timer, phase_timer
    int interfering, interfering_end  # sorted
    int source, target  # in its chain
    double replacement_age, replacement_duration, maintenance_cost
    double oldest  # the age at which it is renewed if it has not failed


cdef struct Spare:
    int switchover_law, timer
    bint switches_back
    int demand_slots  # where the slots of its inputs are listed
    int flags  # where the flags of its inputs start in Tree.switched_in


cdef struct Slot:
    # A failure that a trigger, or a spare gate's demand, brings on.
    int unit
    int trigger, gate
    double probability


cdef struct Stress:
    int trigger, law
    double factor


cdef struct Constraint:
    bint ordered  # a sequence, else a mutex
    int members, members_end


cdef struct Phase:
    # Of fault handling.
    int law
    int exits, exits_end  # where they lead: to a phase, or as the enum below says
    int chances  # where theirs are in Model.reals
    double covered, fatal  # the chances from here to the end of handling


cdef enum:
    EXIT_RESTORED = -1
    EXIT_COVERED = -2
    EXIT_FATAL = -3


cdef struct Schedule:
    # Maintenance or an inspection. Its timer has the dates.
    double duration
    bint renews
    int timer
    int units, units_end


cdef struct Timer:
    int kind, owner
    int lane  # in History.timers. A unit's repair has that of its wear.
    int law  # of the duration that it measures, if that is always the same
    double first, every  # if it rings on dates that are known beforehand; else `every` is 0
    double wait  # roughly how long it runs, if it has no law


cdef struct Crew:
    int size
    int queue, queue_size  # its ring in History.queues
    int wait_law  # roughly, for the guide: how long a repair waits, and how likely it is to
    double wait_chance


cdef struct Store:
    int stock
    int queue, queue_size
    int timers, timers_end  # one for each order on its way, or one for all if the lead time has no memory


cdef struct MissionPhase:
    int top, timer
    int next  # the phase that follows
    int units, units_end  # those whose factor the next changes


cdef struct Chain:
    int start
    int states
    int down  # where its states' flags are listed
    int bounds  # where it is listed which stretch of Model.units leaves each state


cdef enum:
    WHOLE = 0  # the region of all that bears on the top. Any others are the branches of a top that is an `or`.


cdef struct Region:
    int nodes, nodes_end  # those with a state of their own
    int crews, crews_end, stores, stores_end
    int clocks, clocks_end  # sorted
    int in_step, in_step_end  # the regions with the same dates as it, if it is the first of them
    int drawn  # how many of its units have a probability
    bint sparse  # it is large, and its nodes are units that are all alike while they are up
    bint plain  # an outage that has ended leaves no trace in it


cdef struct Shape:
    int units, hazards, chains, nodes, top
    int slots, constraints, schedules, timers, lanes, crews, stores, queue_places, spare_inputs
    int ageing, ageing_end  # the hazards with a wear timer
    int drawn, drawn_end  # the units with a probability
    int probed, probed_end
    int handled, handled_end
    int stages, stages_end  # the capacity gates
    int laws, mission_phases, regions
    int clock_regions  # where the bounds are listed of the branch regions that each clock belongs to
    double demand, enough, downtime_cost
    bint inputs_return  # a node that is down can come up again


cdef struct Model:
    Shape shape
    const int* lists
    const double* reals
    const Mode* modes
    const Law* laws
    const Node* nodes
    const Unit* units
    const Spare* spares
    const Slot* slots
    const Stress* stresses
    const Constraint* constraints
    const Phase* phases
    const Schedule* schedules
    const Timer* timers
    const Crew* crews
    const Store* stores
    const MissionPhase* mission_phases
    const Region* regions
    const Chain* chains
