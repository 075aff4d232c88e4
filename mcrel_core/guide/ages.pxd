# Rough hazards and remaining lives by age, from a table of bounded size that is filled as it is read.

from libc.math cimport ldexp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from mcrel_core.base.laws cimport Law, hazard, time_to_wear
from mcrel_core.base.memory cimport Carver, carve, power_of_two
from mcrel_core.system.clocks cimport Reading
from mcrel_core.system.flat cimport Model, Shape
from mcrel_core.system.state cimport Trial


cdef enum:
    # A table has 2 ** STEP_BITS entries for each doubling of the age, from this many below the law's mean.
    STEP_BITS = 3
    OCTAVES_BELOW = 16
    AGE_STEPS = 22 * 8
    MOST_AGE_ENTRIES = 131072  # beyond this, laws take turns in the same entries


cdef struct AgeEntry:
    int64_t key
    double hazard, life  # 0 until asked for


cdef struct AgeTables:
    AgeEntry* entries
    int mask


cdef inline void carve_age_tables(Carver* carver, AgeTables* tables, const Shape* shape) noexcept nogil:
    tables.mask = power_of_two(min(shape.laws, MOST_AGE_ENTRIES // AGE_STEPS) * AGE_STEPS) - 1
    tables.entries = <AgeEntry*>carve(carver, tables.mask + 1, sizeof(AgeEntry))


cdef inline AgeEntry* age_entry(AgeTables* tables, int64_t law, int step) noexcept nogil:
    cdef int64_t key = law * AGE_STEPS + step
    cdef AgeEntry* entry = &tables.entries[key & tables.mask]
    if entry.key != key:
        entry[0] = AgeEntry(key, 0, 0)
    return entry


cdef inline int age_step(const Law* law, double age) noexcept nogil:
    cdef double ratio = max(age, 0.0) / law.mean
    cdef int64_t bits
    memcpy(&bits, &ratio, 8)
    return <int>min(max((bits >> (52 - STEP_BITS)) - ((1023 - OCTAVES_BELOW) << STEP_BITS), 0), AGE_STEPS - 1)


cdef inline double age_of_step(const Law* law, int step) noexcept nogil:
    return law.mean * ldexp(1 + ((step & ((1 << STEP_BITS) - 1)) + 0.5) / (1 << STEP_BITS),
                            (step >> STEP_BITS) - OCTAVES_BELOW)


cdef inline double rough_hazard(AgeTables* tables, const Model* model, const Law* law, double age) noexcept nogil:
    """Of a smooth law."""
    cdef int step = age_step(law, age)
    cdef double* entry = &age_entry(tables, law - model.laws, step).hazard
    if entry[0] == 0:
        entry[0] = max(hazard(model.modes, law, age_of_step(law, step)), 1e-300)
    return entry[0]


cdef inline double remaining_life(AgeTables* tables, Trial* trial, const Reading* reading) noexcept nogil:
    """Near the mean of what is left of a duration. A fixed one keeps a little, so that plans do not shrink for ever."""
    cdef const Law* law = reading.law
    cdef double age, life
    if not law.smooth:
        trial.work += 150 * (law.modes_end - law.modes)
        return max(time_to_wear(trial.model.modes, law, reading.age, 1), 0.05 * law.mean)
    cdef int step = age_step(law, reading.age)
    cdef double* entry = &age_entry(tables, law - trial.model.laws, step).life
    if entry[0] == 0:
        # What lasts the longer the older it is must be given time: its long stays count for the most.
        age = age_of_step(law, step)
        life = max(time_to_wear(trial.model.modes, law, age, 1), 0.05 * law.mean)
        entry[0] = max(life, time_to_wear(trial.model.modes, law, age + life, 1))
    return entry[0]
