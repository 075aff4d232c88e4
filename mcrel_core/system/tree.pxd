# The logic of the gates: one pass carries changed leaves up the tree. No time and no chance enter here.
# Gates are numbered in depth-first post-order, so taking the lowest stale gate first walks the tree depth-first,
# looks at each gate once, after its inputs, and needs no recursion.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from mcrel_core cimport codes
from mcrel_core.base.containers cimport Worklist, enlist, flip_bit, has_bit, take_lowest
from mcrel_core.base.journal cimport Journal, writable
from mcrel_core.system.flat cimport Model, Node


cdef enum:
    # The state of a delay gate's clock.
    IDLE, RUNNING, RUN_OUT


cdef struct NodeState:
    int down_inputs
    int place  # pand: how many inputs are down in order; spare: the position of the input held, or -1; delay: its clock
    int wakers  # the reasons that it has to be awake
    short held  # by a spare gate
    short switching  # spare: a switchover is under way


cdef struct Tree:
    Journal* journal
    const uint64_t* down
    const NodeState* nodes
    const char* switched_in  # a flag for each input of a spare gate
    Worklist stale
    const int64_t* changed_in  # the pass in which each node last changed
    int64_t this_pass
    # What the pass leaves for others to act on.
    int* changed
    int changed_count
    Worklist roused  # units that woke or went back to waiting
    Worklist rearranged  # spare gates that took or lost an input, and delays whose input changed
    Worklist moved_back  # those of them that switched back
    Worklist deferred  # gates for the next pass
    int mission_phase
    int* scratch
    char* reached


cdef inline bint is_down(const Tree* tree, int node) noexcept nogil:
    return has_bit(tree.down, node)


cdef inline bint is_awake(const Tree* tree, int node) noexcept nogil:
    return tree.nodes[node].wakers > 0


cdef inline NodeState* edit_node(Tree* tree, int node) noexcept nogil:
    return <NodeState*>writable(tree.journal, &tree.nodes[node], sizeof(NodeState))


cdef inline void set_down(const Model* model, Tree* tree, int node, bint down) noexcept nogil:
    cdef const Node* spec = &model.nodes[node]
    cdef int step = 1 if down else -1
    cdef int entry, parent, count
    if is_down(tree, node) == down:
        return
    flip_bit(<uint64_t*>writable(tree.journal, &tree.down[node >> 6], 8), node & 63)
    (<int64_t*>writable(tree.journal, &tree.changed_in[node], 8))[0] = tree.this_pass
    if spec.watched:
        tree.changed[tree.changed_count] = node
        tree.changed_count += 1
    for entry in range(spec.parents, spec.parents_end):
        parent = model.lists[entry]
        count = tree.nodes[parent].down_inputs + step
        edit_node(tree, parent).down_inputs = count
        if model.nodes[parent].kind != codes.THRESHOLD or count + (not down) == model.nodes[parent].threshold:
            enlist(&tree.stale, parent)


cdef inline void rouse(const Model* model, Tree* tree, int node, int step) noexcept nogil:
    """Give a node one more or one fewer reason to be awake, and pass on any change."""
    cdef int waiting = 0, entry, child
    cdef int turning_point = 1 if step > 0 else 0
    cdef const Node* spec
    edit_node(tree, node).wakers += step
    if tree.nodes[node].wakers == turning_point:
        tree.scratch[0] = node
        waiting = 1
    while waiting:
        waiting -= 1
        node = tree.scratch[waiting]
        spec = &model.nodes[node]
        if spec.kind == codes.UNIT:
            enlist(&tree.roused, node)
        for entry in range(spec.inputs, spec.inputs_end):
            if spec.kind == codes.SPARE and not switch_flags(model, tree, spec)[entry - spec.inputs]:
                continue
            child = model.lists[entry]
            edit_node(tree, child).wakers += step
            if tree.nodes[child].wakers == turning_point:
                tree.scratch[waiting] = child
                waiting += 1


cdef inline const char* switch_flags(const Model* model, const Tree* tree, const Node* gate) noexcept nogil:
    return tree.switched_in + model.spares[gate.detail].flags


cdef inline void switch(const Model* model, Tree* tree, int gate, int position, bint on) noexcept nogil:
    cdef const Node* spec = &model.nodes[gate]
    cdef const char* flag = switch_flags(model, tree, spec) + position
    if flag[0] != on:
        (<char*>writable(tree.journal, flag, 1))[0] = on
        if is_awake(tree, gate):
            rouse(model, tree, model.lists[spec.inputs + position], 1 if on else -1)


cdef inline bint take_spare(const Model* model, Tree* tree, int gate, int among, bint at_once) noexcept nogil:
    """Take the first working, free input of the first `among`."""
    cdef const Node* spec = &model.nodes[gate]
    cdef int entry, spare
    for entry in range(spec.inputs, min(spec.inputs + among, spec.inputs_end)):
        spare = model.lists[entry]
        if not is_down(tree, spare) and not tree.nodes[spare].held:
            edit_node(tree, spare).held = True
            edit_node(tree, gate).place = entry - spec.inputs
            edit_node(tree, gate).switching = not at_once
            if at_once:
                switch(model, tree, gate, entry - spec.inputs, True)
            return True
    return False


cdef inline void switch_back(const Model* model, Tree* tree, int gate) noexcept nogil:
    cdef const int* inputs = model.lists + model.nodes[gate].inputs
    cdef int held = tree.nodes[gate].place, entry, rival
    cdef bint was_switching = tree.nodes[gate].switching
    if not take_spare(model, tree, gate, held, True):
        return
    edit_node(tree, inputs[held]).held = False
    if not was_switching:
        switch(model, tree, gate, held, False)
    enlist(&tree.rearranged, gate)
    enlist(&tree.moved_back, gate)
    for entry in range(model.nodes[inputs[held]].parents, model.nodes[inputs[held]].parents_end):
        rival = model.lists[entry]
        if rival != gate and model.nodes[rival].kind == codes.SPARE:
            enlist(&tree.stale if rival > gate else &tree.deferred, rival)


cdef inline bint spare_is_down(const Model* model, Tree* tree, int gate) noexcept nogil:
    cdef const Node* spec = &model.nodes[gate]
    cdef const int* inputs = model.lists + spec.inputs
    cdef NodeState* state = edit_node(tree, gate)
    cdef int position
    if state.place >= 0 and is_down(tree, inputs[state.place]):
        edit_node(tree, inputs[state.place]).held = False
        if not is_awake(tree, gate):
            switch(model, tree, gate, state.place, False)
        state.place = -1
        state.switching = False
        enlist(&tree.rearranged, gate)
    for position in range(spec.inputs_end - spec.inputs if model.shape.inputs_return else 0):
        if position != state.place and not is_down(tree, inputs[position]):
            switch(model, tree, gate, position, False)
    if state.place > 0 and model.spares[spec.detail].switches_back:
        switch_back(model, tree, gate)
    if state.place < 0 and take_spare(model, tree, gate, model.shape.nodes, model.spares[spec.detail].timer < 0):
        enlist(&tree.rearranged, gate)
    return state.place < 0 or state.switching


cdef inline void finish_switchover(const Model* model, Tree* tree, int gate) noexcept nogil:
    edit_node(tree, gate).switching = False
    switch(model, tree, gate, tree.nodes[gate].place, True)
    enlist(&tree.rearranged, gate)
    enlist(&tree.stale, gate)


cdef inline bint just_went_down(const Tree* tree, int node) noexcept nogil:
    return is_down(tree, node) and tree.changed_in[node] == tree.this_pass


cdef inline bint pand_is_down(const Model* model, Tree* tree, int gate) noexcept nogil:
    cdef const Node* spec = &model.nodes[gate]
    cdef const int* inputs = model.lists + spec.inputs
    cdef int width = spec.inputs_end - spec.inputs, in_order = 0
    while in_order < tree.nodes[gate].place and is_down(tree, inputs[in_order]):
        in_order += 1
    while in_order < width and just_went_down(tree, inputs[in_order]):
        in_order += 1
    edit_node(tree, gate).place = in_order
    return in_order == width


cdef inline bint por_is_down(const Model* model, const Tree* tree, int gate) noexcept nogil:
    cdef const Node* spec = &model.nodes[gate]
    cdef int first = model.lists[spec.inputs], entry, other
    if not just_went_down(tree, first):
        return is_down(tree, first) and is_down(tree, gate)
    for entry in range(spec.inputs + 1, spec.inputs_end):
        other = model.lists[entry]
        # An input that changed in this pass was in the opposite state before it.
        if is_down(tree, other) != (tree.changed_in[other] == tree.this_pass):
            return False
    return True


cdef inline int first_run(const Model* model, const Tree* tree, const Node* spec) noexcept nogil:
    """The entry at which the first run of `threshold` down inputs starts, or -1."""
    cdef int run = 0, entry
    for entry in range(spec.inputs, spec.inputs_end):
        run = run + 1 if is_down(tree, model.lists[entry]) else 0
        if run == spec.threshold:
            return entry + 1 - run
    return -1


cdef inline bint network_is_cut(const Model* model, Tree* tree, const Node* spec) noexcept nogil:
    """Search from the source, leaving in `reached` the blocks that it met, working or not.

    Successors are listed by position. The source has the position after the last block, and the sink is -1.
    """
    cdef int width = spec.inputs_end - spec.inputs, waiting = 1, block, entry, successor
    cdef const int* bounds = model.lists + spec.detail
    memset(tree.reached, 0, width)
    tree.scratch[0] = width
    while waiting:
        waiting -= 1
        block = tree.scratch[waiting]
        for entry in range(bounds[block], bounds[block + 1]):
            successor = model.lists[entry]
            if successor < 0:
                return False
            if not tree.reached[successor]:
                tree.reached[successor] = True
                if not is_down(tree, model.lists[spec.inputs + successor]):
                    tree.scratch[waiting] = successor
                    waiting += 1
    return True


cdef inline double capacity_of(const Model* model, const Tree* tree, const Node* spec) noexcept nogil:
    cdef double total = 0
    cdef int entry
    for entry in range(spec.inputs, spec.inputs_end):
        if not is_down(tree, model.lists[entry]):
            total += model.reals[spec.detail + entry - spec.inputs]
    return total


cdef inline bint delay_is_down(Tree* tree, int gate) noexcept nogil:
    """Only its reset brings it up, once the input's return has outlasted the instant."""
    enlist(&tree.rearranged, gate)
    return tree.nodes[gate].place == RUN_OUT and (is_down(tree, gate) or tree.nodes[gate].down_inputs > 0)


cdef inline bint gate_is_down(const Model* model, Tree* tree, int gate) noexcept nogil:
    cdef const Node* spec = &model.nodes[gate]
    cdef int count = tree.nodes[gate].down_inputs
    if spec.kind == codes.THRESHOLD:
        return count >= spec.threshold
    if spec.kind == codes.SPARE:
        return spare_is_down(model, tree, gate)
    if spec.kind == codes.PAND:
        return pand_is_down(model, tree, gate)
    if spec.kind == codes.POR:
        return por_is_down(model, tree, gate)
    if spec.kind == codes.CONSECUTIVE:
        return count >= spec.threshold and first_run(model, tree, spec) >= 0
    if spec.kind == codes.NOT:
        return count == 0
    if spec.kind == codes.XOR:
        return count & 1
    if spec.kind == codes.DELAY:
        return delay_is_down(tree, gate)
    if spec.kind == codes.CAPACITY:
        return capacity_of(model, tree, spec) < model.shape.enough
    if spec.kind == codes.PHASED:
        return is_down(tree, model.mission_phases[tree.mission_phase].top)
    return network_is_cut(model, tree, spec)


cdef inline void pass_through_gates(const Model* model, Tree* tree) noexcept nogil:
    cdef int gate
    while tree.deferred.size:
        enlist(&tree.stale, take_lowest(&tree.deferred))
    while tree.stale.size:
        gate = take_lowest(&tree.stale)
        set_down(model, tree, gate, gate_is_down(model, tree, gate))


cdef inline void plant(const Model* model, Tree* tree) noexcept nogil:
    """Turn zeroed memory into the tree at time 0, just before its first pass."""
    cdef int node, kind
    for node in range(model.shape.nodes):
        edit_node(tree, node).wakers = model.nodes[node].always_awake
        if model.nodes[node].kind == codes.SPARE:
            edit_node(tree, node).place = -1
    for node in range(model.shape.nodes):
        kind = model.nodes[node].kind
        if kind == codes.NOT or kind == codes.NETWORK or kind == codes.CAPACITY or (
            kind == codes.SPARE and not take_spare(model, tree, node, model.shape.nodes, True)
        ):
            enlist(&tree.stale, node)
    tree.this_pass = 1
