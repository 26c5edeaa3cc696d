"""The compiled inner loops of `search`. None of them allocates: they work in the arrays of `records`.

Units: noise power is 1 and so is the transmit budget. `work` counts rough nanoseconds of a reference core, from
array sizes alone, so that effort is reproducible.
"""
