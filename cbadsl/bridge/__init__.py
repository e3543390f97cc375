"""`cbadsl bridge`: from one assessment to the next, a change at a time.

`lines` takes each file apart, `renames` gives both the same names, and `pairs` sets each line beside its
counterpart. `changes` lists what differs, `mixture` builds the model that has some of those changes, and `steps`
orders them and joins those that cannot stand alone. `analysis` runs each step, and `shares` takes the differences.
"""
