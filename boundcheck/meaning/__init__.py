"""What a statement means, worked out once. The search, the provers, `verify` and the report all read it from here.

`meaning` says what each symbol is and which class each family lies in. `admissible` is the set of values that the
assumptions admit: `signs` finds the parameters that reach below 0, `order` the order in which they are placed,
`sections` the values left for one of them given the others, and `implied` the ends that follow from the assumptions.
"""
