# Lays out a trial's memory, and takes its history back to an earlier state.

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mcrel_core.base.containers cimport Worklist, empty
from mcrel_core.base.journal cimport LINE_BYTES, SavedLine, save_bytes, take_back
from mcrel_core.base.memory cimport Carver, carve, carve_bits, carve_ints, carve_rates, carve_reals, carve_timers
from mcrel_core.system.flat cimport Shape
from mcrel_core.system.state cimport (
    MOST_FORKS, Activity, Clock, ConstraintState, CrewState, Entry, History, StoreState, Trial, UnitState
)
from mcrel_core.system.tree cimport NodeState, Tree


cdef inline size_t whole_lines(size_t size) noexcept nogil:
    return (size + LINE_BYTES - 1) // LINE_BYTES * LINE_BYTES


cdef inline void carve_tree(Carver* carver, const Shape* shape, Tree* tree, Worklist* pending) noexcept nogil:
    """The worklists have lines of their own, which the journal never saves in the middle of an event."""
    cdef size_t start = carver.used
    pending.bits = carve_bits(carver, shape.slots)
    tree.stale.bits = carve_bits(carver, shape.nodes)
    tree.roused.bits = carve_bits(carver, shape.units)
    tree.rearranged.bits = carve_bits(carver, shape.nodes)
    tree.moved_back.bits = carve_bits(carver, shape.nodes)
    tree.deferred.bits = carve_bits(carver, shape.nodes)
    carver.used = start + whole_lines(carver.used - start)
    tree.down = carve_bits(carver, shape.nodes)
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
    trial.journal.block = block
    history.tree.journal = &trial.journal
    carve_tree(&carver, shape, &history.tree, &history.pending)
    trial.tree_bytes = carver.used
    history.units = <UnitState*>carve(&carver, shape.hazards, sizeof(UnitState))
    history.clocks = <Clock*>carve(&carver, shape.ageing_end - shape.ageing, sizeof(Clock))
    carve_rates(&carver, &history.failures, shape.hazards)
    carve_rates(&carver, &history.endings, shape.timers)
    carve_timers(&carver, &history.timers, shape.lanes)
    history.activities = <Activity*>carve(&carver, shape.timers, sizeof(Activity))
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
    trial.block_bytes = whole_lines(carver.used)


cdef inline void carve_trial(Carver* carver, Trial* trial) noexcept nogil:
    cdef const Shape* shape = &trial.model.shape
    cdef Worklist unused
    place_history(trial, NULL)
    place_history(trial, <char*>carve(carver, trial.block_bytes, 1))
    carve_tree_scratch(carver, shape, &trial.history.tree)
    trial.opening_block = <char*>carve(carver, trial.block_bytes, 1)
    trial.journal.levels = <char*>carve(carver, trial.block_bytes // LINE_BYTES, 1)
    trial.journal.saved = <SavedLine*>carve(carver, MOST_FORKS * (trial.block_bytes // LINE_BYTES), sizeof(SavedLine))
    trial.probe.journal = &trial.no_journal
    if shape.probed < shape.probed_end:
        trial.probe_block = <char*>carve(carver, 0, 1)
        carver.copied = True
        carve_tree(carver, shape, &trial.probe, &unused)
        carver.copied = False
        carve_tree_scratch(carver, shape, &trial.probe)
        trial.probe.changed = carve_ints(carver, 2 * shape.nodes)
        trial.probe.changed_in = <int64_t*>carve(carver, shape.nodes, 8)
    trial.touched.bits = carve_bits(carver, shape.hazards)
    trial.opening_wear = carve_reals(carver, shape.ageing_end - shape.ageing + 1)
    trial.record.entries = <Entry*>carve(carver, trial.record.capacity, sizeof(Entry))


cdef inline void keep_opening(Trial* trial) noexcept nogil:
    trial.opening = trial.history
    memcpy(trial.opening_block, trial.journal.block, trial.block_bytes)


cdef inline void return_to_opening(Trial* trial) noexcept nogil:
    cdef int64_t this_pass = trial.history.tree.this_pass
    cdef size_t size = trial.reset_bytes if trial.opens_settled else trial.block_bytes
    trial.history = trial.opening
    # Passes are numbered on from trial to trial, unless the opening has leaves that wait for its first.
    if trial.opens_settled:
        trial.history.tree.this_pass = this_pass + 1
    memcpy(trial.journal.block, trial.opening_block, size)
    trial.work += 20 + size // 32


cdef inline void clear_or_save(Trial* trial, Worklist* work, int capacity, bint clears) noexcept nogil:
    if clears:
        empty(work, capacity)
    elif work.size:
        save_bytes(&trial.journal, work.bits, 8 * ((capacity + 63) >> 6))


cdef inline void deal_with_worklists(Trial* trial, bint clears) noexcept nogil:
    """Between events they are nearly always empty, so the journal is not told of their changes."""
    cdef const Shape* shape = &trial.model.shape
    cdef Tree* tree = &trial.history.tree
    clear_or_save(trial, &tree.stale, shape.nodes, clears)
    clear_or_save(trial, &tree.roused, shape.units, clears)
    clear_or_save(trial, &tree.rearranged, shape.nodes, clears)
    clear_or_save(trial, &tree.moved_back, shape.nodes, clears)
    clear_or_save(trial, &tree.deferred, shape.nodes, clears)
    clear_or_save(trial, &trial.history.pending, shape.slots, clears)


cdef inline void fork(Trial* trial, History* original) noexcept nogil:
    """Go on in a way that `rejoin` can take back."""
    trial.history.saved = trial.journal.count
    original[0] = trial.history
    trial.journal.level += 1
    deal_with_worklists(trial, False)
    if original.tree.changed_count:
        save_bytes(&trial.journal, original.tree.changed, original.tree.changed_count * sizeof(int))


cdef inline void rejoin(Trial* trial, const History* original) noexcept nogil:
    trial.work += 60 + 4 * (trial.journal.count - original.saved)
    deal_with_worklists(trial, True)
    take_back(&trial.journal, original.saved)
    trial.history = original[0]
