"""The likelihood of states that are seen with noise or not at all.

`choice` picks the filter of a model. `linear` serves linear Gaussian models through the smoother
in `kalman`, which panels of yields use too. `quadrature` serves any other model with one unseen
dimension. Both work in the `coordinates` in which each exact column is a state.
"""
