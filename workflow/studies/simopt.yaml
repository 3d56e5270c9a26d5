# The other box-constrained simulations of SimOpt, on which auto was not developed.
# `make simopt`. See docs/peers.md.

outdir: results-simopt
replications: 10
runs_per_job: 5

protocols:
  - {name: equal-budget, perturb_start: 0.1, relative_step: 0.5, crn: true}

algorithms: [auto, CMA-ES, ASTRO-DF, SimOpt-NM, SimOpt-RS]

noise: null  # these problems have their own

functions:
  - {name: MM1-1, simopt: MM1-1, post_replications: 100}
  - {name: DUALSOURCING-1, simopt: DUALSOURCING-1, post_replications: 100}
  - {name: AMBULANCE-1, simopt: AMBULANCE-1, post_replications: 100}
  - {name: IRONORE-1, simopt: IRONORE-1, post_replications: 200}
  - {name: DYNAMNEWS-1, simopt: DYNAMNEWS-1, post_replications: 500}
  - {name: FIXEDSAN-1, simopt: FIXEDSAN-1, post_replications: 500}
  - {name: HOTEL-1, simopt: HOTEL-1, post_replications: 30}
