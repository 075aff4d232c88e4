# The guided sampler's constants. Each trades variance where the guide is right for safety where it is wrong.
# Those in pairs rise with Aim.caution: the first holds at 0, and the second is added for each unit of it.


cdef extern from *:
    # The least multiple of a hazard. No event is ruled out, whatever the guide thinks of it.
    const double LEAST_MULTIPLE "0.01"
    const double LEAST_MULTIPLE_RISE "0.2"
    # The share of the forcing that goes evenly to all clocks, so that an underrated route shows in the weights.
    const double EVEN_SHARE "0.02"
    const double EVEN_SHARE_RISE "0.3"
    # The same where the formula guides, which is rougher: for the first failure needed, and for each.
    const double FIRST_EVEN_FLOW "0.08"
    const double FIRST_EVEN_FLOW_RISE "0.4"
    const double EACH_EVEN_FLOW "0.01"
    const double EACH_EVEN_FLOW_RISE "0.15"
    const double BLIND_FLOW "0.03"  # forced faults in a mission, even if the formula sees no route at all
    const double BLIND_FLOW_RISE "0.3"
    const double DISTRUST_RISE "0.4"  # the share that is taken off the formula's own flows
    # The least chance, in a mission, of the worst option of a choice; and the most that the formula gives it.
    const double LEAST_MISHAP "0.02"
    const double LEAST_MISHAP_RISE "0.2"
    const double MOST_MISHAP "0.97"
    # A history plays roulette when it promises less than this share of its target, and survivors promise the next.
    const double ROULETTE_BELOW "0.02"
    const double ROULETTE_TO "0.1"
    const double LEAST_SURVIVAL "0.1"
    # One that promises this many times its target is split into copies, up to so many at once and in all.
    const double SPLIT_ABOVE "10.0"
    const double MOST_COPIES "4.0"
    const double MOST_COPIES_IN_ALL "100.0"
    # A plan lasts for at most this share of a running duration's remaining life, or of the time left.
    const double PLAN_SHARE "0.5"
    const double LONGEST_STRIDE "1.1"  # by the formula without repair: how far the log of the time left may fall
    const double FAULTS_IN_A_STRIDE "2.0"
    # The share of the graph's own hazard in that of a unit which ages, so that a young one is still forced.
    const double TYPICAL_SHARE "0.1"
    # A clock with memory is dear to scale, and is left alone within this ratio. Its hazard counts up to the next.
    const double WORTH_SCALING "1.1"
    const double MOST_ABOVE_TYPICAL "4.0"
    # The forcing while all of a region's repairs wait for a crew, as a share of the rate of one repair.
    const double PACE_IN_QUEUE "0.4"
    # An outage runs naturally if what may follow it adds less than this share to its score.
    const double SETTLED_OUTAGE "0.03"
    # For each excursion: how many forced and how many natural events are offered. The true hazard picks among them.
    const double FORCED_OFFERS "2.0"
    const double NATURAL_OFFERS "0.3"
    # The most excursions from one event, as a share of a trial's: if it could have been forced, and if not.
    const double MOST_FROM_HAZARD "0.02"
    const double MOST_FROM_DATE "4.0"
