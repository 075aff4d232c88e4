# All that changes during a trial. A History's arrays lie in one block of memory, so that one copy resets it.
# They are written only through edits.pxd and tree.pxd, so that the journal sees every change.

from libc.stdint cimport int64_t

from mcrel_core.base.containers cimport RateTree, TimerTree, Worklist
from mcrel_core.base.journal cimport Journal
from mcrel_core.base.streams cimport Stream
from mcrel_core.system.flat cimport Model
from mcrel_core.system.tree cimport Tree


cdef enum:
    # A unit's status. From UNNOTICED on it has failed.
    WORKING, HANDLING, UNNOTICED, WITHOUT_PART, QUEUED, REPAIRING


cdef struct UnitState:
    char status
    char testing
    char held_back
    char holds_system  # the cause for which it holds the system down, or 0
    int step  # the handling phase that it is in, or the Erlang stages that it has completed


cdef struct Clock:
    # Only for a hazard with memory. The ages are those at `since`.
    double age, standby_age, since, speed
    double factor  # 0 while it cannot fail
    int law
    bint on_standby


cdef struct Activity:
    # What a running timer stands for. A duration without memory is a rate in History.endings instead of a due time.
    double began
    int law  # 0 when idle
    int64_t round  # of a timer that rings on dates


cdef struct Queue:
    int head, waiting


cdef struct CrewState:
    int busy
    Queue queue


cdef struct StoreState:
    int on_shelf, on_order
    Queue queue


cdef struct ConstraintState:
    int first_up, down_count


cdef struct History:
    double now
    double spent  # on failures and maintenance, since someone last set it to 0
    bint over, system_down
    int holders, cause  # how many units hold the system down, and why the latest does
    int outages  # failures and interruptions that will end
    int handled  # how many faults are being handled
    int entries  # of the record
    Tree tree
    const UnitState* units
    const Clock* clocks
    RateTree failures, endings
    TimerTree timers
    const Activity* activities
    Worklist pending  # slots
    const ConstraintState* constraints
    const CrewState* crews
    const StoreState* stores
    const int* queues
    const int* chain_states
    const double* exposures  # only when recording: each unit's faults less the hazard that it has met
    int saved  # in a history that has been forked: the journal's count at that time


cdef enum:
    # What ends a step.
    NOTHING, FAULT, TIMER


cdef struct Event:
    double time
    int kind, subject


cdef enum:
    # Choices that take no time.
    DOWN_AT_START, SLOT_FIRES, HANDLING_EXIT, OVERTAKEN, REPAIR_FAILS


cdef struct Choice:
    int kind, unit, detail
    int count, worst  # of the options; the one that does most harm, or -1
    const double* chances


cdef struct Entry:
    double time
    int kind, node, detail


cdef struct Record:
    # The events of the present history, for `explain` and `trace`.
    Entry* entries
    int capacity


cdef enum:
    MEMO_SIZE = 64
    MOST_FORKS = 6


cdef struct Memo:
    double age, hazard_sum
    int law


cdef struct Trial:
    const Model* model
    History history
    Journal journal  # its level is the number of forks under way
    Stream stream
    Record record
    double end  # nothing later matters
    bint stops_when_down, instant_handling
    bint draws_lives  # else wear timers hold fixed ends only, and the client draws from the hazards
    # Whoever drives the trial makes its choices, and hears when the system goes down.
    void* client
    int (*choose)(void* client, const Choice* choice) noexcept nogil
    void (*on_failure)(void* client) noexcept nogil
    Worklist touched  # the hazards whose unit has changed, for the client to take
    int64_t work  # a rough count of nanoseconds that is the same on every machine
    int outcome
    size_t tree_bytes, reset_bytes, block_bytes
    History opening
    char* opening_block
    bint opens_settled  # nothing can be down at time 0, so the opening has had its first pass
    double* opening_wear  # the hazards that the ageing units sum up if nothing changes, laid end to end
    Tree probe
    Journal no_journal  # the probe's, always at level 0
    char* probe_block
    Memo memos[MEMO_SIZE]  # identical units ask for the same cumulative hazards
