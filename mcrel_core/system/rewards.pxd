# What a state is worth in each unit of time.

from mcrel_core cimport codes
from mcrel_core.system.flat cimport Model
from mcrel_core.system.state cimport Trial
from mcrel_core.system.tree cimport capacity_of, is_down


cdef inline double lost_share(const Trial* trial) noexcept nogil:
    """The share of the demand that is not produced."""
    cdef const Model* model = trial.model
    cdef double flow = 0 if trial.history.holders else model.shape.demand
    cdef int entry
    for entry in range(model.shape.stages, model.shape.stages_end):
        if is_down(&trial.history.tree, model.lists[entry]):
            flow = min(flow, capacity_of(model, &trial.history.tree, &model.nodes[model.lists[entry]]))
    return 1 - flow / model.shape.demand


cdef inline double score_rate(const Trial* trial, int score) noexcept nogil:
    """What the present state adds to a score in each unit of time."""
    if score == codes.PRODUCTION_LOST:
        return lost_share(trial)
    if score == codes.COST:
        return trial.history.system_down * trial.model.shape.downtime_cost
    return trial.history.system_down and (score == codes.DOWNTIME or score == codes.DOWN_AT)
