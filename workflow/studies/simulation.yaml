# The algorithms on two discrete-event models, with and without common random numbers.
# make simulation
outdir: results-simulation

protocols:
  - {name: independent, budget: 500}
  - {name: common, budget: 500, crn: true}

algorithms:
  [NM, RS9, ANRS9, NMSM, NMSM+RS9, NMSMN, NMSMN+RS9, ANSM, ANSM+RS9, ANSMN, ANSMN+RS9, auto]

noise: null  # these problems have their own

functions: [queue, inventory]

replications: 20
runs_per_job: 24
