"""Keep derived rows in step with their source rows: a group follows its area, and a retrofit follows its building.

Every row is saved in full, with no link to its source's cells. So after each edit, a derived cell that still had its
source's old value takes the new value. A cell that differs from its source is user-supplied, and is kept.
"""
