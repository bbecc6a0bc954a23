"""Lets tests import a student's module as usual, while the module lives in the student's process.

    values.py    what crosses by value, as JSON
    mirrors.py   what stands in for all else
    line.py      the requests that both ends make and serve
    teacher.py   the tests' end, which trusts nothing that comes
    student.py   the other end

This runs on the image's own Python, which may be as old as 3.8.
"""
