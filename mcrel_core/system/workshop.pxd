# A failed unit's way to its repair: first a part from its store, then its crew, each first come first served.

from mcrel_core cimport codes
from mcrel_core.base.containers cimport enlist
from mcrel_core.system.activities cimport drop_activity, start_activity, stop_activity
from mcrel_core.system.edits cimport edit_crew, edit_store, edit_unit, put_int, set_ending_rate
from mcrel_core.system.flat cimport Crew, Store, Unit
from mcrel_core.system.state cimport QUEUED, REPAIRING, WITHOUT_PART, CrewState, Queue, StoreState, Trial


cdef inline const int* queue_place(Trial* trial, int start, int size, const Queue* queue, int place) noexcept nogil:
    return &trial.history.queues[start + (queue.head + place) % size]


cdef inline void join_queue(Trial* trial, int start, int size, Queue* queue, int unit) noexcept nogil:
    put_int(trial, queue_place(trial, start, size, queue, queue.waiting), unit)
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
        if passed:
            put_int(trial, queue_place(trial, start, size, queue, place),
                    queue_place(trial, start, size, queue, place + 1)[0])


cdef inline void begin_repair(Trial* trial, int unit) noexcept nogil:
    cdef const Unit* spec = &trial.model.units[unit]
    edit_unit(trial, unit).status = REPAIRING
    enlist(&trial.touched, unit)
    start_activity(trial, spec.repair_timer, spec.repair_law)


cdef inline void call_crew(Trial* trial, int unit) noexcept nogil:
    cdef int number = trial.model.units[unit].crew
    cdef const Crew* spec
    cdef CrewState* crew
    if number >= 0:
        spec, crew = &trial.model.crews[number], edit_crew(trial, number)
        if crew.busy == spec.size:
            join_queue(trial, spec.queue, spec.queue_size, &crew.queue, unit)
            edit_unit(trial, unit).status = QUEUED
            return
        crew.busy += 1
    begin_repair(trial, unit)


cdef inline void order_part(Trial* trial, int number) noexcept nogil:
    cdef const Store* spec = &trial.model.stores[number]
    cdef int timer = spec.timers
    cdef double rate
    if timer == spec.timers_end:
        return
    edit_store(trial, number).on_order += 1
    rate = trial.model.laws[trial.model.timers[timer].law].rate
    if rate >= 0:
        set_ending_rate(trial, timer, rate * trial.history.stores[number].on_order)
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
        spec, store = &trial.model.stores[number], edit_store(trial, number)
        order_part(trial, number)
        if store.on_shelf == 0:
            join_queue(trial, spec.queue, spec.queue_size, &store.queue, unit)
            edit_unit(trial, unit).status = WITHOUT_PART
            return
        store.on_shelf -= 1
    call_crew(trial, unit)


cdef inline void deliver(Trial* trial, int timer) noexcept nogil:
    cdef const Store* spec = &trial.model.stores[trial.model.timers[timer].owner]
    cdef StoreState* store = edit_store(trial, trial.model.timers[timer].owner)
    cdef double rate = trial.model.laws[trial.model.timers[timer].law].rate
    store.on_order -= 1
    if rate >= 0:
        set_ending_rate(trial, timer, rate * store.on_order)
    else:
        stop_activity(trial, timer)
    if store.queue.waiting:
        call_crew(trial, serve_queue(trial, spec.queue, spec.queue_size, &store.queue))
    else:
        store.on_shelf += 1


cdef inline void leave_workshop(Trial* trial, int unit) noexcept nogil:
    """Take a unit out of repair, or out of a queue. A part that was ordered for it still comes."""
    cdef const Unit* spec = &trial.model.units[unit]
    cdef const Store* store
    cdef int status = trial.history.units[unit].status
    if status == WITHOUT_PART:
        store = &trial.model.stores[spec.store]
        leave_queue(trial, store.queue, store.queue_size, &edit_store(trial, spec.store).queue, unit)
        return
    if status == REPAIRING and spec.wear_timer >= 0:
        drop_activity(trial, spec.repair_timer)  # showing the unit gives the lane back to its wear
    elif status == REPAIRING:
        stop_activity(trial, spec.repair_timer)
    if spec.crew < 0:
        return
    cdef const Crew* size = &trial.model.crews[spec.crew]
    cdef CrewState* crew = edit_crew(trial, spec.crew)
    if status == QUEUED:
        leave_queue(trial, size.queue, size.queue_size, &crew.queue, unit)
    elif crew.queue.waiting:
        begin_repair(trial, serve_queue(trial, size.queue, size.queue_size, &crew.queue))
    else:
        crew.busy -= 1
