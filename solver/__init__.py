"""Who teaches whom, on which days and in which order. Plain data in, plain data out.

Internal to TAARP: scripts use `taarp solve` and the file formats, which are stable.
"""
