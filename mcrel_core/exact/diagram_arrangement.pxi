# Puts the vertices of a hypergraph in a line so that few of its nets cross any gap.

cdef enum:
    REACH = 256  # places that a vertex may move at once
    WIDEST_CUT = 1024  # past which all cuts weigh the same

cdef double GROWTH = 1.3  # of a diagram's width, for each further net that crosses a gap


cdef class Arrangement:
    """Net k joins the vertices `pins[starts[k]:starts[k + 1]]`. `order` lists the vertices, and is changed in place."""

    cdef const int[::1] pins, starts
    cdef int[::1] order, place, nets, first_net
    cdef int[::1] cut  # the nets that cross the gap before each place
    cdef int[::1] change  # of that, if the vertex in hand went from the right of the gap to its left
    cdef double[::1] weight

    def __cinit__(self, pins, starts, order):
        count, firsts = len(order), starts[: len(starts) - 1]
        self.pins, self.starts, self.order = pins, starts, order
        self.place = place = np.argsort(order).astype(np.intc)
        net_of_pin = np.repeat(np.arange(len(firsts), dtype=np.intc), np.diff(starts))
        self.nets = net_of_pin[np.argsort(pins, kind="stable")]
        self.first_net = np.append(0, np.cumsum(np.bincount(pins, minlength=count))).astype(np.intc)
        opened = np.bincount(np.minimum.reduceat(place[pins], firsts) + 1, minlength=count + 1)
        closed = np.bincount(np.maximum.reduceat(place[pins], firsts) + 1, minlength=count + 1)
        self.cut = np.cumsum(opened - closed).astype(np.intc)
        self.change = np.zeros(count + 2, dtype=np.intc)
        self.weight = GROWTH ** np.minimum(np.arange(len(starts) + 1.0), WIDEST_CUT)

    def cost(self):
        return np.asarray(self.weight)[np.asarray(self.cut)].sum()

    def sift(self, const int[::1] vertices):
        """Moves each in turn to the place where the weights of all cuts have the least sum."""
        cdef int index, vertex, first, last
        for index in range(vertices.shape[0]):
            vertex = vertices[index]
            first, last = max(self.place[vertex] - REACH, 0), min(self.place[vertex] + REACH, self.order.shape[0] - 1)
            self.tally_changes(vertex, first, last + 1)
            self.move(vertex, self.best_place(self.place[vertex], first, last))

    cdef void tally_changes(self, int vertex, int first, int last) noexcept:
        cdef int index, net, pin, low, high, gap
        memset(&self.change[first], 0, (last - first + 1) * sizeof(int))
        for index in range(self.first_net[vertex], self.first_net[vertex + 1]):
            net, low, high = self.nets[index], LEAF, -1
            for pin in range(self.starts[net], self.starts[net + 1]):
                if self.pins[pin] != vertex:
                    low, high = min(low, self.place[self.pins[pin]]), max(high, self.place[self.pins[pin]])
            # Up to its other vertices the net would come to cross a gap, and past them it would cease to.
            self.change[first] += 1
            self.change[min(max(low + 1, first), last + 1)] -= 1
            self.change[min(max(high + 1, first), last + 1)] -= 1
        for gap in range(first, last):
            self.change[gap + 1] += self.change[gap]

    cdef int best_place(self, int here, int first, int last) noexcept:
        cdef int gap, best = here
        cdef double least = 0, cost = 0
        for gap in range(here - 1, first - 1, -1):
            cost += self.weight[self.cut[gap] + self.change[gap]] - self.weight[self.cut[gap + 1]]
            if cost <= least:
                best, least = gap, cost
        cost = 0
        for gap in range(here + 2, last + 2):
            cost += self.weight[self.cut[gap] - self.change[gap]] - self.weight[self.cut[gap - 1]]
            if cost <= least:
                best, least = gap - 1, cost
        return best

    cdef void move(self, int vertex, int target) noexcept:
        cdef int at = self.place[vertex], other
        while at != target:
            if target < at:
                other, self.cut[at] = at - 1, self.cut[at - 1] + self.change[at - 1]
            else:
                other, self.cut[at + 1] = at + 1, self.cut[at + 2] - self.change[at + 2]
            self.order[at] = self.order[other]
            self.place[self.order[at]] = at
            at = other
        self.order[at], self.place[vertex] = vertex, at
