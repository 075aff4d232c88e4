# Which outages account for the system's being down. Only `explain` and `trace` ask.

from libc.stdint cimport int64_t, uint64_t

from mcrel_core cimport codes
from mcrel_core.base.streams cimport Stream
from mcrel_core.system.flat cimport Model, Node
from mcrel_core.system.state cimport Trial
from mcrel_core.system.tree cimport Tree, capacity_of, first_run, is_down, network_is_cut


cdef struct Inquiry:
    Trial* trial
    int* blamed
    int64_t* blamed_in
    int64_t round
    # The trial whose scores are being kept, counted from 1, with their sum and the random numbers that thin them.
    uint64_t number
    double scored
    Stream stream


cdef inline int bottleneck(const Trial* trial) noexcept nogil:
    """The stage of production that delivers least, the first in a tie."""
    cdef const Model* model = trial.model
    cdef double least = model.shape.demand, flow
    cdef int entry, found = model.shape.top
    for entry in range(model.shape.stages, model.shape.stages_end):
        flow = capacity_of(model, &trial.history.tree, &model.nodes[model.lists[entry]])
        if flow < least:
            least, found = flow, model.lists[entry]
    return found


cdef inline int suspect(Inquiry* inquiry, int node, int count) noexcept nogil:
    if inquiry.blamed_in[node] != inquiry.round and is_down(&inquiry.trial.history.tree, node):
        inquiry.blamed_in[node] = inquiry.round
        inquiry.blamed[count] = node
        count += 1
    return count


cdef inline int suspect_stretch(Inquiry* inquiry, int start, int stop, int count) noexcept nogil:
    cdef int entry
    for entry in range(start, stop):
        count = suspect(inquiry, inquiry.trial.model.lists[entry], count)
    return count


cdef inline int suspect_earliest(Inquiry* inquiry, const Node* gate, int count) noexcept nogil:
    """The `threshold` inputs that have been down longest, the leftmost first in a tie."""
    cdef const Tree* tree = &inquiry.trial.history.tree
    cdef const int* lists = inquiry.trial.model.lists
    cdef int entry, best, previous = -1
    cdef int64_t when, previous_when = -1
    for _ in range(gate.threshold):
        best = -1
        for entry in range(gate.inputs, gate.inputs_end):
            when = tree.changed_in[lists[entry]]
            if is_down(tree, lists[entry]) and (when > previous_when or (when == previous_when and entry > previous)):
                if best < 0 or when < tree.changed_in[lists[best]]:
                    best = entry
        previous = best
        previous_when = tree.changed_in[lists[best]]
        count = suspect(inquiry, lists[best], count)
    return count


cdef inline int suspect_for_spare(Inquiry* inquiry, const Node* gate, int count) noexcept nogil:
    """Its down inputs, and those of the gates that hold the rest."""
    cdef const Model* model = inquiry.trial.model
    cdef const Node* spare
    cdef const Node* holder
    cdef int entry, parent, place
    for entry in range(gate.inputs, gate.inputs_end):
        count = suspect(inquiry, model.lists[entry], count)
        spare = &model.nodes[model.lists[entry]]
        for parent in range(spare.parents, spare.parents_end):
            holder = &model.nodes[model.lists[parent]]
            place = inquiry.trial.history.tree.nodes[model.lists[parent]].place
            if holder.kind == codes.SPARE and place >= 0 and model.lists[holder.inputs + place] == model.lists[entry]:
                count = suspect_stretch(inquiry, holder.inputs, holder.inputs_end, count)
    return count


cdef inline int trace_blame(Inquiry* inquiry, int count) noexcept nogil:
    """Add to the first `count` of inquiry.blamed the down nodes that account for them, and return the new count."""
    cdef const Model* model = inquiry.trial.model
    cdef Tree* tree = &inquiry.trial.history.tree
    cdef const Node* spec
    cdef int done = 0, node, entry
    while done < count:
        node = inquiry.blamed[done]
        done += 1
        spec = &model.nodes[node]
        if spec.kind == codes.THRESHOLD and tree.nodes[node].down_inputs > spec.threshold:
            count = suspect_earliest(inquiry, spec, count)
        elif spec.kind == codes.CONSECUTIVE:
            entry = first_run(model, tree, spec)
            count = suspect_stretch(inquiry, entry, entry + spec.threshold, count)
        elif spec.kind == codes.POR:
            count = suspect(inquiry, model.lists[spec.inputs], count)
        elif spec.kind == codes.PHASED:
            count = suspect(inquiry, model.mission_phases[tree.mission_phase].top, count)
        elif spec.kind == codes.SPARE:
            if not tree.nodes[node].switching:
                count = suspect_for_spare(inquiry, spec, count)
        elif spec.kind == codes.NETWORK:
            network_is_cut(model, tree, spec)
            for entry in range(spec.inputs, spec.inputs_end):
                if tree.reached[entry - spec.inputs]:
                    count = suspect(inquiry, model.lists[entry], count)
        else:
            count = suspect_stretch(inquiry, spec.inputs, spec.inputs_end, count)
    return count


cdef inline int blame(Inquiry* inquiry, int node) noexcept nogil:
    inquiry.round += 1
    return trace_blame(inquiry, suspect(inquiry, node, 0))
