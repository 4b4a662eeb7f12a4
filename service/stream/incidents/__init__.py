"""Stretches of trouble, each as one record that a user can work on.

`follower` makes them of the record's rows, and `silences` of its gaps. The `log` stores them. `judging` finds
them again under a new baseline, and `amending` takes what a user says about one.
"""
