"""Questions that take several plans to answer. Each gives variants of one problem to `solver.solve`.

A study is a generator: whenever it has learnt something, it yields its whole answer so far.
"""
