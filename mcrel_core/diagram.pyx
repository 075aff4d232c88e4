"""Binary decision diagrams, and zero-suppressed ones for families of cut sets, in one table of nodes.

Nodes 0 and 1 are false and true (for families: no set, and the empty set alone). A node is numbered above its children,
and a lower variable stands nearer the root. Nothing recurses, since a diagram is as deep as it has variables.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define prefetch __builtin_prefetch
    #else
    #define prefetch(address) ((void)0)
    #endif
    """
    void prefetch(const void* address)

cdef enum:
    LEAF = 0x7FFFFFFF  # the variable of the two constants
    UNKNOWN = -1
    WITHOUT = -2  # stands for the third operand where the cache holds a result of `without`
    STEPS_A_NODE = 8
    STEPS_BETWEEN_REPORTS = 0x10000
    NODES_A_MEMO = 2  # a smaller cache forgets more, but is quicker to reach

cdef struct Node:
    int variable
    int low
    int high

cdef struct Slot:
    uint32_t key
    int number  # 0 if it is free

cdef struct Memo:
    int f
    int g
    int h
    int result

cdef struct Frame:
    int f
    int g
    int h
    int variable
    int stage
    int low
    int high_f
    int high_g
    int high_h


class DiagramFull(Exception):
    """The diagram needs more nodes, or more work, than its limit allows."""


cdef inline uint32_t mix(int a, int b, int c) noexcept:
    cdef uint64_t key = <uint64_t>a * 0x9E3779B97F4A7C15ULL + <uint64_t>b * 0xC2B2AE3D27D4EB4FULL
    return ((key + <uint64_t>c) * 0xD6E8FEB86659FD93ULL) >> 32


cdef inline int simplest(int* f, int* g, int* h) noexcept:
    """The value of "if f then g else h" where it is plain. Otherwise the operands are put in a standard form."""
    if g[0] == f[0]:
        g[0] = 1
    if h[0] == f[0]:
        h[0] = 0
    if f[0] <= 1 or g[0] == h[0]:
        return g[0] if f[0] else h[0]
    if g[0] == 1 and h[0] == 0:
        return f[0]
    # `and` and `or` commute, so one order of their operands serves for both.
    if h[0] == 0 and g[0] < f[0]:
        f[0], g[0] = g[0], f[0]
    elif g[0] == 1 and h[0] < f[0]:
        f[0], h[0] = h[0], f[0]
    return UNKNOWN


cdef void* address(unsigned char[::1] block):
    return &block[0]


cdef class Diagram:
    """At most `limit` nodes, built in at most `most_steps`. `report` is called now and then, and may raise."""

    cdef Node* nodes
    cdef Slot* slots  # twice as many as there is room for nodes
    cdef Memo* cache
    cdef Frame* stack
    cdef dict blocks  # that hold those. They are numpy's, which asks the system for huge pages
    cdef int capacity
    cdef int variables
    cdef public object report
    cdef readonly long long steps
    cdef public long long most_steps
    cdef readonly int size
    cdef public int limit

    def __cinit__(self, int variables, int limit):
        self.variables = variables
        self.limit, self.most_steps = limit, <long long>STEPS_A_NODE * limit
        self.blocks = {}
        self.stack = <Frame*>self.allocate("stack", (variables + 2) * sizeof(Frame))
        self.reserve(256)
        self.nodes[0], self.nodes[1], self.size = Node(LEAF, 0, 0), Node(LEAF, 1, 1), 2

    cdef void* allocate(self, str name, size_t size) except NULL:
        self.blocks[name] = np.zeros(size, dtype=np.uint8)
        return address(self.blocks[name])

    cdef int reserve(self, int capacity) except -1:
        """If memory runs out meanwhile, the diagram is of no further use."""
        cdef Node* nodes = self.nodes
        cdef Slot* slots = self.slots
        cdef Memo* cache = self.cache
        cdef int index, before = self.capacity
        kept = list(self.blocks.values())
        self.nodes = <Node*>self.allocate("nodes", capacity * sizeof(Node))
        self.slots = <Slot*>self.allocate("slots", 2 * sizeof(Slot) * capacity)
        self.cache = <Memo*>self.allocate("cache", capacity // NODES_A_MEMO * sizeof(Memo))
        self.capacity = capacity
        if before:
            memcpy(self.nodes, nodes, self.size * sizeof(Node))
        for index in range(2 * before):
            if slots[index].number:
                self.file(slots[index])
        for index in range(before // NODES_A_MEMO):
            if cache[index].f:
                self.memo(cache[index].f, cache[index].g, cache[index].h)[0] = cache[index]
        kept.clear()
        return 0

    cdef inline void file(self, Slot slot) noexcept:
        cdef uint32_t place = slot.key, mask = 2 * self.capacity - 1
        while self.slots[place & mask].number:
            place += 1
        self.slots[place & mask] = slot

    cdef inline int node(self, int variable, int low, int high) except -1:
        if self.size == self.capacity and self.size < self.limit:
            self.reserve(2 * self.capacity)
        cdef uint32_t key = mix(variable, low, high), place = key, mask = 2 * self.capacity - 1
        cdef Slot* slot = &self.slots[place & mask]
        cdef Node* found
        while slot.number:
            found = &self.nodes[slot.number]
            if slot.key == key and found.variable == variable and found.low == low and found.high == high:
                return slot.number
            place += 1
            slot = &self.slots[place & mask]
        if self.size >= self.limit:
            raise DiagramFull()
        self.nodes[self.size], slot[0] = Node(variable, low, high), Slot(key, self.size)
        self.size += 1
        return self.size - 1

    cdef inline Memo* memo(self, int f, int g, int h) noexcept:
        return &self.cache[mix(f, g, h) & (<uint32_t>self.capacity // NODES_A_MEMO - 1)]

    cdef inline int recall(self, int f, int g, int h) noexcept:
        cdef Memo* memo = self.memo(f, g, h)
        return memo.result if memo.f == f and memo.g == g and memo.h == h else UNKNOWN

    cdef inline int remember(self, Frame* frame, int result) except -1:
        self.memo(frame.f, frame.g, frame.h)[0] = Memo(frame.f, frame.g, frame.h, result)
        self.steps += 1
        if self.steps > self.most_steps:
            raise DiagramFull()
        if self.steps % STEPS_BETWEEN_REPORTS == 0:
            PyErr_CheckSignals()
            if self.report is not None:
                self.report()
            if self.steps > <long long>STEPS_A_NODE * self.capacity and self.capacity < self.limit:
                self.reserve(2 * self.capacity)  # the cache forgets too much
        return 0

    cdef inline int branch(self, int f, int variable, bint high) noexcept:
        if self.nodes[f].variable != variable:
            return f
        return self.nodes[f].high if high else self.nodes[f].low

    cdef int check(self, int f) except -1:
        if not 0 <= f < self.size:
            raise IndexError(f"no node {f}")
        return 0

    def variable(self, int number):
        if not 0 <= number < self.variables:
            raise IndexError(f"no variable {number}")
        return self.node(number, 0, 1)

    def top_variable(self, int f):
        self.check(f)
        return self.nodes[f].variable

    def without_any(self, int f):
        """Its value when every variable is false."""
        self.check(f)
        while f > 1:
            f = self.nodes[f].low
        return f

    def choose(self, int f, int g, int h):
        """If f then g, else h."""
        cdef int depth = 0, result
        cdef Frame* frame
        self.check(min(f, g, h))
        self.check(max(f, g, h))
        while True:
            result = simplest(&f, &g, &h)
            if result == UNKNOWN:
                prefetch(&self.nodes[f])
                prefetch(&self.nodes[g])
                prefetch(&self.nodes[h])
                result = self.recall(f, g, h)
            if result == UNKNOWN:
                frame, depth = &self.stack[depth], depth + 1
                self.open_frame(frame, f, g, h)
                f, g = self.branch(f, frame.variable, False), self.branch(g, frame.variable, False)
                h = self.branch(h, frame.variable, False)
                continue
            while depth and self.stack[depth - 1].stage == 1:
                depth -= 1
                frame = &self.stack[depth]
                if result != frame.low:
                    result = self.node(frame.variable, frame.low, result)
                self.remember(frame, result)
            if depth == 0:
                return result
            frame = &self.stack[depth - 1]
            frame.low, frame.stage = result, 1
            f, g, h = frame.high_f, frame.high_g, frame.high_h

    cdef inline void open_frame(self, Frame* frame, int f, int g, int h) noexcept:
        """Most of the time goes in waiting for memory, so what the high branch will need is sent for now."""
        cdef int variable = min(self.nodes[f].variable, self.nodes[g].variable, self.nodes[h].variable)
        frame.f, frame.g, frame.h, frame.variable, frame.stage = f, g, h, variable, 0
        f, g, h = self.branch(f, variable, True), self.branch(g, variable, True), self.branch(h, variable, True)
        frame.high_f, frame.high_g, frame.high_h = f, g, h
        if simplest(&f, &g, &h) == UNKNOWN:
            prefetch(self.memo(f, g, h))
            prefetch(&self.nodes[f])
            prefetch(&self.nodes[g])
            prefetch(&self.nodes[h])

    cdef int without(self, int f, int g) except -1:
        """The sets of family f that contain no set of the minimal family g."""
        cdef int depth = 0, result
        cdef Frame* frame
        while True:
            while f > 1 and self.nodes[g].variable < self.nodes[f].variable:
                g = self.nodes[g].low
            if f == 0 or g == 1 or f == g:
                result = 0
            elif g == 0 or f == 1:
                result = f
            else:
                result = self.recall(f, g, WITHOUT)
            if result == UNKNOWN:
                self.stack[depth] = Frame(f, g, WITHOUT, self.nodes[f].variable, 0, 0, 0, 0, 0)
                depth += 1
                f, g = self.nodes[f].low, self.branch(g, self.nodes[f].variable, False)
                continue
            while depth and self.stack[depth - 1].stage == 2:
                depth -= 1
                frame = &self.stack[depth]
                result = self.node(frame.variable, frame.low, result) if result else frame.low
                self.remember(frame, result)
            if depth == 0:
                return result
            frame = &self.stack[depth - 1]
            if frame.stage == 0:
                frame.low = result
                f = self.nodes[frame.f].high
                g = self.nodes[frame.g].high if self.nodes[frame.g].variable == frame.variable else 0
            else:
                f, g = result, self.branch(frame.g, frame.variable, False)
            frame.stage += 1

    cdef int[::1] below(self, list roots):
        """The constants and the nodes that `roots` lead to, rising."""
        marks = np.zeros(self.size, dtype=np.uint8)
        cdef unsigned char[::1] reached = marks
        cdef int number
        for number in (0, 1, *roots):
            self.check(number)
            reached[number] = 1
        for number in range(self.size - 1, 1, -1):
            if reached[number]:
                reached[self.nodes[number].low] = reached[self.nodes[number].high] = 1
        return marks.nonzero()[0].astype(np.intc)

    def keep_only(self, list roots):
        """Frees every node that `roots` do not lead to, and returns their new numbers."""
        cdef int[::1] numbers = self.below(roots)
        cdef int* moved = <int*>self.slots  # which are filled anew
        cdef int row
        cdef Node node
        for row in range(numbers.shape[0]):
            node, moved[numbers[row]] = self.nodes[numbers[row]], row
            self.nodes[row] = Node(node.variable, moved[node.low], moved[node.high])
        roots = [moved[<int>root] for root in roots]
        self.size = numbers.shape[0]
        memset(self.slots, 0, 2 * sizeof(Slot) * self.capacity)
        memset(self.cache, 0, self.capacity // NODES_A_MEMO * sizeof(Memo))
        for row in range(2, self.size):
            self.file(Slot(mix(self.nodes[row].variable, self.nodes[row].low, self.nodes[row].high), row))
        return roots

    def adopt(self, const int[:, ::1] rows, list roots, int shift):
        """Takes in the `tables` of another diagram, with `shift` added to each variable."""
        cdef int[::1] copied = np.arange(rows.shape[0], dtype=np.intc)
        cdef int row
        for row in range(2, rows.shape[0]):
            copied[row] = self.node(rows[row, 0] + shift, copied[rows[row, 1]], copied[rows[row, 2]])
        return [copied[<int>root] for root in roots]

    def minimal_sets(self, list roots):
        """For each, the family of minimal sets of true variables that make it true (Rauzy 1993)."""
        cdef int[::1] numbers = self.below(roots)
        cdef int[::1] family = np.arange(self.size, dtype=np.intc)
        cdef int row, low, high
        cdef Node node
        for row in range(2, numbers.shape[0]):
            node = self.nodes[numbers[row]]
            low = family[node.low]
            high = self.without(family[node.high], low)
            family[numbers[row]] = self.node(node.variable, low, high) if high else low
        return [family[<int>root] for root in roots]

    def tables(self, list roots):
        """Rows of (variable, low row, high row) for the nodes under `roots`, and their own rows."""
        cdef int[::1] numbers = self.below(roots)
        cdef int[::1] row_of = np.empty(self.size, dtype=np.intc)
        result = np.empty((numbers.shape[0], 3), dtype=np.intc)
        cdef int[:, ::1] rows = result
        cdef int row
        cdef Node node
        for row in range(numbers.shape[0]):
            node = self.nodes[numbers[row]]
            row_of[numbers[row]] = row
            rows[row, 0], rows[row, 1], rows[row, 2] = node.variable, row_of[node.low], row_of[node.high]
        return result, [row_of[<int>root] for root in roots]

    def table(self, int root):
        rows, (row,) = self.tables([root])
        return rows, row


include "exact/diagram_circuit.pxi"
include "exact/diagram_arrangement.pxi"
