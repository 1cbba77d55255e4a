"""The rules of thumb that size work, a module per area.

Work is counted in array operations, of which a billion take a second or two. It is never sized by
the clock, so a seed gives the same plan on any machine. These numbers trade time against quality.
No claim's truth depends on them.
"""
