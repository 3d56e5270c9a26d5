# Which conclusions survive another reading of the paper? Each protocol changes one setting of
# `reconstructed`. Run it with: snakemake --configfile workflow/studies/sensitivity.yaml
outdir: results-sensitivity

protocols:
  - reconstructed

  # The first step: the paper prints 1e-4, and `reconstructed` takes 2.
  - {name: step-0.0001, base: reconstructed, step: 0.0001}
  - {name: step-0.01, base: reconstructed, step: 0.01}
  - {name: step-0.1, base: reconstructed, step: 0.1}
  - {name: step-0.5, base: reconstructed, step: 0.5}
  - {name: step-1, base: reconstructed, step: 1}
  - {name: step-5, base: reconstructed, step: 5}
  - {name: step-10, base: reconstructed, step: 10}

  # The other two settings in which `printed` differs.
  - {name: stop-on-spread-too, base: reconstructed, stop: size_and_spread}
  - {name: resample-best, base: reconstructed, resample_best: true}

  # The paper's text against the MATLAB function that its authors modified.
  - {name: accept-as-fminsearch, base: reconstructed, acceptance: fminsearch}

  # Whether the points of Equation 7 are sampled, or only looked up.
  - {name: axis-neighbours, base: reconstructed, neighbours: axis}

  # Equation 6 gives no alpha, divides by d once more than the usual test, and needs a variance.
  - {name: alpha-0.01, base: reconstructed, alpha: 0.01}
  - {name: alpha-0.25, base: reconstructed, alpha: 0.25}
  - {name: anova-test, base: reconstructed, adaptive_test: anova}
  - {name: estimated-noise, base: reconstructed, known_noise: false}

# The nine that the paper tabulates: its claims are about these.
algorithms: [NM, RS9, ANRS9, NMSM, NMSM+RS9, NMSMN, NMSMN+RS9, ANSM+RS9, ANSMN+RS9]

replications: 10
runs_per_job: 500
