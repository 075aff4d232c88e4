# A failed unit's way to its repair: first a part from its store, then its crew, each first come first served.

from mcrel_core cimport codes
from mcrel_core.base.containers cimport enlist, set_rate
from mcrel_core.system.activities cimport start_activity, stop_activity
from mcrel_core.system.flat cimport Crew, Store, Unit
from mcrel_core.system.state cimport QUEUED, REPAIRING, WITHOUT_PART, CrewState, Queue, StoreState, Trial


cdef inline int* queue_place(Trial* trial, int start, int size, const Queue* queue, int place) noexcept nogil:
    return &trial.history.queues[start + (queue.head + place) % size]


cdef inline void join_queue(Trial* trial, int start, int size, Queue* queue, int unit) noexcept nogil:
    queue_place(trial, start, size, queue, queue.waiting)[0] = unit
    queue.waiting += 1


cdef inline int serve_queue(Trial* trial, int start, int size, Queue* queue) noexcept nogil:
    cdef int unit = queue_place(trial, start, size, queue, 0)[0]
    queue.head = (queue.head + 1) % size
    queue.waiting -= 1
    return unit


cdef inline void leave_queue(Trial* trial, int start, int size, Queue* queue, int unit) noexcept nogil:
    cdef bint passed = False
    cdef int place
    queue.waiting -= 1
    for place in range(queue.waiting):
        passed = passed or queue_place(trial, start, size, queue, place)[0] == unit
        queue_place(trial, start, size, queue, place)[0] = queue_place(trial, start, size, queue, place + passed)[0]


cdef inline void begin_repair(Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    trial.history.units[unit].status = REPAIRING
    enlist(&trial.touched, unit)
    start_activity(trial, spec.repair_timer, spec.repair_law)


cdef inline void call_crew(Trial* trial, int unit) noexcept nogil:
    cdef int number = trial.model.units[unit].crew
    cdef const Crew* spec
    cdef CrewState* crew
    if number >= 0:
        spec, crew = &trial.model.crews[number], &trial.history.crews[number]
        if crew.busy == spec.size:
            join_queue(trial, spec.queue, spec.queue_size, &crew.queue, unit)
            trial.history.units[unit].status = QUEUED
            return
        crew.busy += 1
    begin_repair(trial, unit)


cdef inline void order_part(Trial* trial, int number) noexcept nogil:
    cdef const Store* spec = &trial.model.stores[number]
    cdef int timer = spec.timers
    cdef double rate
    if timer == spec.timers_end:
        return
    trial.history.stores[number].on_order += 1
    rate = trial.model.laws[trial.model.timers[timer].law].rate
    if rate >= 0:
        set_rate(&trial.history.endings, timer, rate * trial.history.stores[number].on_order)
        return
    while timer < spec.timers_end and trial.history.activities[timer].law:
        timer += 1
    if timer == spec.timers_end:
        trial.outcome = codes.TOO_MANY_ORDERS
    else:
        start_activity(trial, timer, trial.model.timers[timer].law)


cdef inline void request_repair(Trial* trial, int unit) noexcept nogil:
    cdef int number = trial.model.units[unit].store
    cdef const Store* spec
    cdef StoreState* store
    if number >= 0:
        spec, store = &trial.model.stores[number], &trial.history.stores[number]
        order_part(trial, number)
        if store.on_shelf == 0:
            join_queue(trial, spec.queue, spec.queue_size, &store.queue, unit)
            trial.history.units[unit].status = WITHOUT_PART
            return
        store.on_shelf -= 1
    call_crew(trial, unit)


cdef inline void deliver(Trial* trial, int timer) noexcept nogil:
    cdef const Store* spec = &trial.model.stores[trial.model.timers[timer].owner]
    cdef StoreState* store = &trial.history.stores[trial.model.timers[timer].owner]
    cdef double rate = trial.model.laws[trial.model.timers[timer].law].rate
    store.on_order -= 1
    if rate >= 0:
        set_rate(&trial.history.endings, timer, rate * store.on_order)
    else:
        stop_activity(trial, timer)
    if store.queue.waiting:
        call_crew(trial, serve_queue(trial, spec.queue, spec.queue_size, &store.queue))
    else:
        store.on_shelf += 1


cdef inline void leave_workshop(Trial* trial, int unit) noexcept nogil:
    """Take a unit out of repair, or out of a queue. A part that was ordered for it still comes."""
    cdef const Unit* spec = &trial.model.units[unit]
    cdef const Store* store = &trial.model.stores[max(spec.store, 0)]
    cdef const Crew* size = &trial.model.crews[max(spec.crew, 0)]
    cdef CrewState* crew = &trial.history.crews[max(spec.crew, 0)]
    if trial.history.units[unit].status == WITHOUT_PART:
        leave_queue(trial, store.queue, store.queue_size, &trial.history.stores[spec.store].queue, unit)
    elif trial.history.units[unit].status == QUEUED:
        leave_queue(trial, size.queue, size.queue_size, &crew.queue, unit)
    else:
        stop_activity(trial, spec.repair_timer)
        if spec.crew >= 0 and crew.queue.waiting:
            begin_repair(trial, serve_queue(trial, size.queue, size.queue_size, &crew.queue))
        elif spec.crew >= 0:
            crew.busy -= 1
