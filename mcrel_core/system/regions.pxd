# A region is a part of the system that nothing outside acts on, but through shared crews. This reads its state.

from libc.stdint cimport uint64_t

from mcrel_core cimport codes
from mcrel_core.base.containers cimport find_sorted, lowest_bit
from mcrel_core.base.streams cimport scramble
from mcrel_core.system.edits cimport edit_crew
from mcrel_core.system.flat cimport WHOLE, Model, Node, Region, Store
from mcrel_core.system.state cimport QUEUED, History, Queue, Trial, UnitState
from mcrel_core.system.tree cimport Tree, is_awake, is_down, switch_flags
from mcrel_core.system.workshop cimport queue_place


cdef inline uint64_t mix(uint64_t key, uint64_t word) noexcept nogil:
    key = (key ^ word) * 0x9E3779B97F4A7C15ULL
    return key ^ (key >> 29)


cdef inline uint64_t mix_queue(uint64_t key, Trial* trial, int start, int size, const Queue* queue) noexcept nogil:
    cdef int place
    for place in range(queue.waiting):
        key = mix(key, queue_place(trial, start, size, queue, place)[0] + 1)
    return mix(key, queue.waiting)


cdef inline uint64_t mix_node(uint64_t key, const Trial* trial, int node) noexcept nogil:
    cdef const Model* model = trial.model
    cdef const Tree* tree = &trial.history.tree
    cdef const Node* spec = &model.nodes[node]
    cdef const UnitState* unit
    cdef uint64_t word = is_down(tree, node) | is_awake(tree, node) << 1 | tree.nodes[node].switching << 2
    cdef int position
    if spec.kind == codes.UNIT:
        # Who waits for a crew is the crew's to say.
        unit = &trial.history.units[node]
        return mix(key, word | min(<int>unit.status, QUEUED) << 3 | unit.testing << 6 | unit.held_back << 7 |
                   unit.holds_system << 8 | <uint64_t>unit.step << 16)
    if spec.kind == codes.CHAIN:
        return mix(key, trial.history.chain_states[node - model.shape.units])
    for position in range(spec.inputs_end - spec.inputs if spec.kind == codes.SPARE else 0):
        # The flag of an input that is down matters only to the units under it, which have words of their own.
        if not is_down(tree, model.lists[spec.inputs + position]):
            key = mix(key, switch_flags(model, tree, spec)[position])
    return mix(key, word | <uint64_t>(tree.nodes[node].place + 1) << 3)


cdef inline uint64_t mix_down_units(uint64_t key, const Trial* trial, const Region* region) noexcept nogil:
    cdef const int* units = trial.model.lists + region.nodes
    cdef int count = region.nodes_end - region.nodes, word, place
    cdef uint64_t bits
    for word in range(units[0] >> 6, (units[count - 1] >> 6) + 1):
        bits = trial.history.tree.down[word]
        while bits:
            place = find_sorted(units, count, (word << 6) + lowest_bit(bits))
            bits &= bits - 1
            if place >= 0:
                key = mix_node(mix(key, place + 1), trial, units[place])
    return key


cdef inline uint64_t state_key(Trial* trial, const Region* region) noexcept nogil:
    """A hash of the region's state, leaving out ages and times."""
    cdef const Model* model = trial.model
    cdef const History* history = &trial.history
    cdef const Store* store
    cdef uint64_t key = history.tree.mission_phase + 1
    cdef int entry, number, timer
    if region.sparse:
        key = mix_down_units(key, trial, region)
    for entry in range(region.nodes, region.nodes if region.sparse else region.nodes_end):
        key = mix_node(key, trial, model.lists[entry])
    for entry in range(region.crews, region.crews_end):
        number = model.lists[entry]
        key = mix_queue(key, trial, model.crews[number].queue, model.crews[number].queue_size,
                        &history.crews[number].queue)
    for entry in range(region.stores, region.stores_end):
        number = model.lists[entry]
        store = &model.stores[number]
        key = mix_queue(key, trial, store.queue, store.queue_size, &history.stores[number].queue)
        key = mix(mix(key, history.stores[number].on_shelf), history.stores[number].on_order)
        for timer in range(store.timers, store.timers_end if history.stores[number].on_order else 0):
            key = mix(key, history.activities[timer].law)
    for entry in range((model.shape.slots + 63) >> 6 if history.pending.size else 0):
        key = mix(key, history.pending.bits[entry])
    trial.work += 40 if region.sparse else 6 * (region.nodes_end - region.nodes)
    return scramble(key)


cdef inline void isolate(Trial* trial, const Region* region) noexcept nogil:
    """Give the crews that the region shares with others hands enough for all, as their queues are not in its key."""
    cdef int number, entry
    for number in range(trial.model.shape.crews):
        edit_crew(trial, number).busy = -trial.model.shape.units - 1
    for entry in range(region.crews, region.crews_end):
        edit_crew(trial, trial.model.lists[entry]).busy = 0


cdef inline double share_of_hands(const Trial* trial, int clock) noexcept nogil:
    """In a region that is isolated: the share of the time for which a repair would in fact have a hand."""
    cdef const Model* model = trial.model
    cdef int timer = clock - model.shape.hazards, crew, busy
    if timer < 0 or model.timers[timer].kind != codes.REPAIR_END:
        return 1
    crew = model.units[model.timers[timer].owner].crew
    if crew < 0 or trial.history.crews[crew].busy >= 0:
        return 1
    busy = trial.history.crews[crew].busy + model.shape.units + 1
    return model.crews[crew].size / <double>max(busy, model.crews[crew].size)


cdef inline int position_in(const Model* model, const Region* region, int clock) noexcept nogil:
    """Of a clock among the region's, or -1."""
    return find_sorted(model.lists + region.clocks, region.clocks_end - region.clocks, clock)


cdef inline int region_at_fault(const Trial* trial) noexcept nogil:
    """The first of the regions that holds the system down. The outage is put down to it alone."""
    cdef const Model* model = trial.model
    cdef int first = WHOLE, word, branch
    cdef uint64_t bits
    for word in range((model.shape.nodes + 63) >> 6):
        bits = trial.history.tree.down[word]
        while bits:
            branch = model.nodes[(word << 6) + lowest_bit(bits)].branch
            bits &= bits - 1
            if branch != WHOLE and (first == WHOLE or branch < first):
                first = branch
    return first
