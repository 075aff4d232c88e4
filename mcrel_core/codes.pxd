# The numbers that stand for kinds of thing in the flat arrays. mcrel.lowering reads the same names.

cpdef enum:
    # modes of a law
    EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA, NORMAL, UNIFORM

cpdef enum:
    # nodes; THRESHOLD covers and, or and atleast
    UNIT, CHAIN, THRESHOLD, CONSECUTIVE, NOT, XOR, PAND, POR, SPARE, NETWORK, DELAY, CAPACITY, PHASED

cpdef enum:
    # timers, in the order that breaks ties
    WEAR_OUT, HANDLING_END, SWITCHOVER_END, DELIVERY, REPAIR_END, TEST_END, REPLACEMENT, DELAY_END,
    MAINTENANCE, INSPECTION, PHASE_END, DELAY_RESET

cpdef enum:
    # what a trial scores
    FIRST_FAILURE, FAILURE_COUNT, DOWNTIME, DOWN_AT, LIFETIME, TIME_LOST, PRODUCTION_LOST, COST

cpdef enum:
    # samplers
    ANALOG, FORCED, GUIDED

cpdef enum:
    # failure biasing
    UNBIASED, SIMPLE, BALANCED

cpdef enum:
    # causes of system failure; channel 0 of a tally is their sum
    ANY_CAUSE, EXHAUSTION, FATAL, NEAR_COINCIDENT

cpdef enum:
    # steps of the guide's circuit
    CHOICE, AWAKENS, PRECEDES

cpdef enum:
    # leaves of the guide's circuit
    FAILS, FAULTS_FATALLY, FAILS_STRESSED, COIN, IN_USE, IN_ORDER, IS_DOWN

cpdef enum:
    # entries of a recorded history
    WENT_DOWN, CAME_UP, FAULTED, SWITCHED_IN, MOVED

cpdef enum:
    # how a block of trials ended
    FINISHED, CANCELLED, ENDLESS, IMMORTAL, TOO_MANY_ORDERS

cpdef enum:
    # with more probabilities than this, a graph starts from none of them coming true
    MOST_DRAWS = 10
