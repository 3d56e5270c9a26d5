# auto against other people's solvers, at equal budgets: `make peers`. See docs/peers.md.

outdir: results-peers
replications: 20
runs_per_job: 50

# No solver is told the noise. Each seed moves the start, so that no lattice hits an optimum.
protocols:
  - {name: equal-budget, perturb_start: 0.1, relative_step: 0.5, crn: true}

algorithms:
  - auto
  - NM
  - ANRS9  # the best of the paper's variants on the tuning problems
  - CMA-ES  # a population of sqrt(budget)
  - {name: CMA-ES-30, base: CMA-ES, arguments: {generations: 30}}
  - {name: CMA-ES-15, base: CMA-ES, arguments: {generations: 15}}
  - Py-BOBYQA
  - noisyopt
  - SciPy-NM
  - ASTRO-DF
  - SimOpt-NM
  - STRONG
  - SimOpt-RS

noise: [1]

functions:
  # The paper's six functions.
  - {name: paraboloid_2d_1k, base: paraboloid, group: six-d2-1000, dimension: 2, budget: 1000}
  - {name: variably_dimensioned_2d_1k, base: variably_dimensioned, group: six-d2-1000, dimension: 2, budget: 1000}
  - {name: trigonometric_2d_1k, base: trigonometric, group: six-d2-1000, dimension: 2, budget: 1000}
  - {name: rosenbrock_2d_1k, base: rosenbrock, group: six-d2-1000, dimension: 2, budget: 1000}
  - {name: brown_almost_linear_2d_1k, base: brown_almost_linear, group: six-d2-1000, dimension: 2, budget: 1000}
  - {name: gaussian_2d_1k, base: gaussian, group: six-d2-1000, dimension: 2, budget: 1000}
  - {name: paraboloid_2d_10k, base: paraboloid, group: six-d2-10000, dimension: 2, budget: 10000}
  - {name: variably_dimensioned_2d_10k, base: variably_dimensioned, group: six-d2-10000, dimension: 2, budget: 10000}
  - {name: trigonometric_2d_10k, base: trigonometric, group: six-d2-10000, dimension: 2, budget: 10000}
  - {name: rosenbrock_2d_10k, base: rosenbrock, group: six-d2-10000, dimension: 2, budget: 10000}
  - {name: brown_almost_linear_2d_10k, base: brown_almost_linear, group: six-d2-10000, dimension: 2, budget: 10000}
  - {name: gaussian_2d_10k, base: gaussian, group: six-d2-10000, dimension: 2, budget: 10000}
  - {name: paraboloid_10d_10k, base: paraboloid, group: six-d10-10000, dimension: 10, budget: 10000}
  - {name: variably_dimensioned_10d_10k, base: variably_dimensioned, group: six-d10-10000, dimension: 10, budget: 10000}
  - {name: trigonometric_10d_10k, base: trigonometric, group: six-d10-10000, dimension: 10, budget: 10000}
  - {name: rosenbrock_10d_10k, base: rosenbrock, group: six-d10-10000, dimension: 10, budget: 10000}
  - {name: brown_almost_linear_10d_10k, base: brown_almost_linear, group: six-d10-10000, dimension: 10, budget: 10000}
  - {name: gaussian_10d_10k, base: gaussian, group: six-d10-10000, dimension: 10, budget: 10000}

  # A sample of the problems on which auto was developed.
  - {name: exponential_wall_2d, base: exponential_wall, group: tuning, dimension: 2, budget: 2000, noise: 1}
  - {name: order_quantity_5d, base: order_quantity, group: tuning, dimension: 5, budget: 3000, noise: 1, noise_model: heavy_tailed}
  - {name: tilted_ellipsoid_4d, base: tilted_ellipsoid, group: tuning, dimension: 4, budget: 300, noise: 0}
  - {name: mixed_powers_3d, base: mixed_powers, group: tuning, dimension: 3, budget: 500, noise: 0.01}
  - {name: winding_valley_2d, base: winding_valley, group: tuning, dimension: 2, budget: 1000, noise: 0.3, noise_model: multiplicative}
  - {name: uneven_kinks_2d, base: uneven_kinks, group: tuning, dimension: 2, budget: 1000, noise: 1, noise_model: heavy_tailed}
  - {name: largest_deviation_4d, base: largest_deviation, group: tuning, dimension: 4, budget: 3000, noise: 0.5}
  - {name: shallow_well_2d, base: shallow_well, group: tuning, dimension: 2, budget: 1000, noise: 1}
  - {name: pressed_bowl_4d, base: pressed_bowl, group: tuning, dimension: 4, budget: 500, noise: 1}
  - {name: long_bowl_20d, base: long_bowl, group: tuning, dimension: 20, budget: 1000, noise: 0.1}

  # Problems that were fixed before auto met them, and took no part in its development.
  - {name: relative_entropy_1d, base: relative_entropy, group: held-out, dimension: 1, budget: 200, noise: 1}
  - {name: relative_entropy_3d, base: relative_entropy, group: held-out, dimension: 3, budget: 500, noise: 0.2, noise_model: multiplicative}
  - {name: lopsided_bowl_2d, base: lopsided_bowl, group: held-out, dimension: 2, budget: 1000, noise: 1}
  - {name: lopsided_bowl_8d, base: lopsided_bowl, group: held-out, dimension: 8, budget: 4000, noise: 1, noise_model: heavy_tailed}
  - {name: soft_maximum_4d, base: soft_maximum, group: held-out, dimension: 4, budget: 1000, noise: 0.3}
  - {name: discus_3d, base: discus, group: held-out, dimension: 3, budget: 200, noise: 0}
  - {name: discus_5d, base: discus, group: held-out, dimension: 5, budget: 2000, noise: 0.5}
  - {name: running_totals_2d, base: running_totals, group: held-out, dimension: 2, budget: 3000, noise: 30}
  - {name: running_totals_20d, base: running_totals, group: held-out, dimension: 20, budget: 6000, noise: 1}
  - {name: cubic_valley_2d, base: cubic_valley, group: held-out, dimension: 2, budget: 1000, noise: 0.1}
  - {name: cubic_valley_4d, base: cubic_valley, group: held-out, dimension: 4, budget: 3000, noise: 0.1, noise_model: multiplicative}
  - {name: ring_valley_3d, base: ring_valley, group: held-out, dimension: 3, budget: 2000, noise: 0.3, noise_model: heavy_tailed}
  - {name: sharp_ridge_4d, base: sharp_ridge, group: held-out, dimension: 4, budget: 1500, noise: 0.2}
  - {name: total_variation_6d, base: total_variation, group: held-out, dimension: 6, budget: 600, noise: 0}
  - {name: crater_2d, base: crater, group: held-out, dimension: 2, budget: 500, noise: 1}
  - {name: crater_10d, base: crater, group: held-out, dimension: 10, budget: 5000, noise: 0.5}
  - {name: terraces_5d, base: terraces, group: held-out, dimension: 5, budget: 1500, noise: 1}
  - {name: full_capacity_2d, base: full_capacity, group: held-out, dimension: 2, budget: 300, noise: 1, noise_model: heavy_tailed}
  - {name: full_capacity_15d, base: full_capacity, group: held-out, dimension: 15, budget: 3000, noise: 0.5}

  # Ten times the budget on the held-out skewed functions, and Rosenbrock without noise.
  - {name: relative_entropy_3d_x10, base: relative_entropy, group: checks, dimension: 3, budget: 5000, noise: 0.2, noise_model: multiplicative}
  - {name: lopsided_bowl_2d_x10, base: lopsided_bowl, group: checks, dimension: 2, budget: 10000, noise: 1}
  - {name: soft_maximum_4d_x10, base: soft_maximum, group: checks, dimension: 4, budget: 10000, noise: 0.3}
  - {name: rosenbrock_2d_exact, base: rosenbrock, group: checks, dimension: 2, budget: 1000, noise: 0}

  # SimOpt's problems, with their own starts and budgets.
  - {name: CNTNEWS-1, simopt: CNTNEWS-1, group: simopt, post_replications: 2000}
  - {name: PARAMESTI-1, simopt: PARAMESTI-1, group: simopt, post_replications: 2000}
  - {name: SSCONT-1, simopt: SSCONT-1, group: simopt, post_replications: 200}
  - {name: IRONORECONT-1, simopt: IRONORECONT-1, group: simopt, post_replications: 200}
  - {name: SAN-1, simopt: SAN-1, group: simopt, post_replications: 500}
