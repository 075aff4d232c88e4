# Lays out a trial's memory, and copies its history.

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mcrel_core.base.memory cimport Carver, carve, carve_bits, carve_ints, carve_rates, carve_reals, carve_timers
from mcrel_core.system.flat cimport Shape
from mcrel_core.system.state cimport (
    MOST_FORKS, Activity, Clock, ConstraintState, CrewState, Entry, History, StoreState, Trial, UnitState
)
from mcrel_core.system.tree cimport NodeState, Tree


cdef inline void carve_tree(Carver* carver, const Shape* shape, Tree* tree) noexcept nogil:
    tree.down = carve_bits(carver, shape.nodes)
    tree.stale.bits = carve_bits(carver, shape.nodes)
    tree.roused.bits = carve_bits(carver, shape.units)
    tree.rearranged.bits = carve_bits(carver, shape.nodes)
    tree.moved_back.bits = carve_bits(carver, shape.nodes)
    tree.deferred.bits = carve_bits(carver, shape.nodes)
    tree.nodes = <NodeState*>carve(carver, shape.nodes, sizeof(NodeState))
    tree.switched_in = <char*>carve(carver, shape.spare_inputs, 1)


cdef inline void carve_tree_scratch(Carver* carver, const Shape* shape, Tree* tree) noexcept nogil:
    tree.scratch = carve_ints(carver, shape.nodes + 1)
    tree.reached = <char*>carve(carver, shape.nodes, 1)


cdef inline void place_history(Trial* trial, char* block) noexcept nogil:
    """Point the history's arrays into a block."""
    cdef const Shape* shape = &trial.model.shape
    cdef History* history = &trial.history
    cdef Carver carver = Carver(<size_t>block, 0, True)
    history.block = block
    carve_tree(&carver, shape, &history.tree)
    trial.tree_bytes = carver.used
    history.units = <UnitState*>carve(&carver, shape.hazards, sizeof(UnitState))
    history.clocks = <Clock*>carve(&carver, shape.ageing_end - shape.ageing, sizeof(Clock))
    carve_rates(&carver, &history.failures, shape.hazards)
    carve_rates(&carver, &history.endings, shape.timers)
    carve_timers(&carver, &history.timers, shape.timers)
    history.activities = <Activity*>carve(&carver, shape.timers, sizeof(Activity))
    history.pending.bits = carve_bits(&carver, shape.slots)
    history.constraints = <ConstraintState*>carve(&carver, shape.constraints, sizeof(ConstraintState))
    history.crews = <CrewState*>carve(&carver, shape.crews, sizeof(CrewState))
    history.stores = <StoreState*>carve(&carver, shape.stores, sizeof(StoreState))
    history.queues = carve_ints(&carver, shape.queue_places)
    history.chain_states = carve_ints(&carver, shape.chains)
    if trial.record.capacity:
        history.exposures = carve_reals(&carver, shape.hazards)
    trial.reset_bytes = carver.used
    history.tree.changed_in = <int64_t*>carve(&carver, shape.nodes, 8)
    history.tree.changed = carve_ints(&carver, 2 * shape.nodes)
    trial.block_bytes = carver.used


cdef inline void carve_trial(Carver* carver, Trial* trial) noexcept nogil:
    cdef const Shape* shape = &trial.model.shape
    place_history(trial, NULL)
    place_history(trial, <char*>carve(carver, trial.block_bytes, 1))
    carve_tree_scratch(carver, shape, &trial.history.tree)
    trial.opening.block = <char*>carve(carver, trial.block_bytes, 1)
    trial.spare_blocks = <char*>carve(carver, MOST_FORKS, trial.block_bytes)
    if shape.probed < shape.probed_end:
        trial.probe_block = <char*>carve(carver, 0, 1)
        carver.copied = True
        carve_tree(carver, shape, &trial.probe)
        carver.copied = False
        carve_tree_scratch(carver, shape, &trial.probe)
        trial.probe.changed = carve_ints(carver, 2 * shape.nodes)
        trial.probe.changed_in = <int64_t*>carve(carver, shape.nodes, 8)
    trial.touched.bits = carve_bits(carver, shape.hazards)
    trial.opening_wear = carve_reals(carver, shape.ageing_end - shape.ageing + 1)
    trial.record.entries = <Entry*>carve(carver, trial.record.capacity, sizeof(Entry))


cdef inline void keep_opening(Trial* trial) noexcept nogil:
    """The opening keeps the live history's pointers, and the contents of its block elsewhere."""
    cdef char* store = trial.opening.block
    trial.opening = trial.history
    trial.opening.block = store
    memcpy(store, trial.history.block, trial.block_bytes)


cdef inline void return_to_opening(Trial* trial) noexcept nogil:
    cdef char* block = trial.history.block
    cdef int64_t this_pass = trial.history.tree.this_pass
    cdef size_t size = trial.reset_bytes if trial.opens_settled else trial.block_bytes
    trial.history = trial.opening
    trial.history.block = block
    # Passes are numbered on from trial to trial, unless the opening has leaves that wait for its first.
    if trial.opens_settled:
        trial.history.tree.this_pass = this_pass + 1
    memcpy(block, trial.opening.block, size)
    trial.work += 20 + size // 32


cdef inline void fork(Trial* trial, History* original) noexcept nogil:
    """Go on in a copy of the history. Assigning `original` back ends that."""
    original[0] = trial.history
    place_history(trial, trial.spare_blocks + original.depth * trial.block_bytes)
    memcpy(trial.history.block, original.block, trial.block_bytes)
    trial.history.depth += 1
    trial.work += 60 + trial.block_bytes // 32
