"""How close to 1 branching, or a spectral radius, may come before it matters."""

#: From here on clusters are ten events and more, and a record's count follows its few largest
#: clusters. The sampler then needs other coordinates, and the automatic model lets branching pass
#: 1.
NEAR_CRITICAL = 0.9

#: From here on the bound at 1 shapes the posterior, and the mean density is over twenty times the
#: baseline. Fits are warned of, and formulas that divide by ``1 − branching`` stop at this value.
AT_THE_BOUND = 0.95
