"""Assignments: the teacher's part of a task, prepared once, and the scores that come of it.

    upload ─ reading ─ plan ─ preparing ─ layer ─┐
    student's files ─ picking ───────────────────┴─ running or judging ─ scoring ─ feedback

`jobs` does each of these as an ordinary task, and `catalog` keeps what they make.
"""
