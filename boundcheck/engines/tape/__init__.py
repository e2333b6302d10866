"""The tape: a record of what Python code does with floats, made by running that code on stand-ins.

It has two back ends. `kernels` runs it on many runs of one case, and `population` on many cases.
"""
