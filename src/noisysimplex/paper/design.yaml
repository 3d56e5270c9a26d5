# How the paper is judged: the choices that its text leaves open, and the test of each claim.

# A reading gives every choice one of its two values. The first is that of the protocol `literal`.
# Choices without `follows` are crossed in full. One with `follows` takes its second value where an
# odd number of those that it follows take theirs, and then `only_with` another's second value.
choices:
  step:  # Section 2.20 prints 1e-4, with which no search moves. Both values are ours.
    values: [2.0, 0.5]
  revisit:  # Figure 4 and section 2.3: are the vertices visited, or only the trial points?
    values: [all, trial]
  resample_best:  # Section 2.3 describes it, and leaves it out of its list of what RS9 is.
    values: [false, true]
  snap:  # Section 2.4: does a point move onto the stored one that represents it?
    values: [true, false]
  top_up:  # Equation 6 samples new points m times, yet sums m evaluations at every vertex.
    values: [true, false]
  neighbours:  # Equation 7 speaks of points already seen, and Figure 4 samples new ones.
    values: [axis, seen]
    follows: [step, revisit, resample_best, snap, top_up]
  stop:  # Section 2.2 prints its test on size and spread as the condition for going on.
    values: [size_and_spread, size]
    follows: [step, revisit, resample_best]
  rs9_stop:  # Section 2.3: does Equation 5 replace that whole test, or its part on size?
    values: [size, size_and_spread]
    follows: [revisit, resample_best, snap]
    only_with: max_points  # with no limit on points, RS9 would spend its whole budget in a loop
  max_points:  # Section 2.2 limits evaluations, and the authors' fminsearch limits points.
    values: [null, 1000]
    follows: [step, resample_best, snap]
  acceptance:  # Step 2 of section 2.2 differs from the fminsearch that the authors changed.
    values: [paper, fminsearch]
    follows: [step, revisit, snap]
  adaptive_weights:  # Equation 6 does not say what to do when the vertices' counts differ.
    values: [current, own]
    follows: [step, revisit, top_up]
  adaptive_test:  # Equation 6 divides by d, which the usual chi-square test does not.
    values: [paper, anova]
    follows: [step, resample_best, top_up]
  alpha:  # Equation 6 gives no level.
    values: [0.05, 0.25]
    follows: [step, snap, top_up]

# Section 3: an algorithm with the feature, and the same one without it.
pairs:
  adaptive: &adaptive [[ANRS9, RS9], [ANSM+RS9, NMSM+RS9], [ANSMN+RS9, NMSMN+RS9]]
  memory: &memory [[NMSM, NM], [NMSM+RS9, RS9], [ANSM+RS9, ANRS9]]
  neighbourhood: [[NMSMN, NMSM], [NMSMN+RS9, NMSM+RS9], [ANSMN+RS9, ANSM+RS9]]

# The first measure carries a claim's verdict, and the others are shown beside it. Our runs' effort
# is judged without their loops, so that a few stuck searches do not decide a mean. The paper's
# percentages are ratios of L, the logarithm of the evaluations.
measures:
  effort: [outputs_without_loops, outputs, L]
  effort in L: [L_without_loops, L, outputs]
  error: [D_bar, D_bar_estimated]

# A claim is about ratios of two cells, on the paper's `functions` (by number) and `noise` levels,
# which are all of them unless listed. The ratios are those of `pairs`, or of `algorithms` (all
# nine unless listed) `against` the other algorithms, other functions or another noise level.
# `require` splits them, by pair, algorithm, rival, function or noise, and says how many parts must
# hold. What is left unsplit is averaged geometrically, and must lie `at_least` and `at_most` here.
# A change of under 1% counts as none, "alike" is within 10%, and a percentage within ten points.
claims:
  Main conclusions:
    memory-saves:
      section: abstract, 3, 4
      statement: Memory generally saves effort.
      test: At least two of the three memory pairs have a ratio of at most 0.99.
      measure: effort
      pairs: *memory
      require: [most pair]
      at_most: 0.99
    memory-harmless:
      section: "4"
      statement: Memory generally does not make the answers much worse.
      test: At least two of the three memory pairs have a ratio of at most 1.1.
      measure: error
      pairs: *memory
      require: [most pair]
      at_most: 1.1
    adaptive-costs:
      section: abstract, 3, 4
      statement: Adaptive sample sizes cost effort.
      test: Each adaptive pair's ratio is at least 1.01.
      measure: effort
      pairs: *adaptive
      require: [every pair]
      at_least: 1.01
    adaptive-better:
      section: abstract, 3, 4
      statement: Adaptive sample sizes give better answers.
      test: Each adaptive pair's ratio is at most 0.99.
      measure: error
      pairs: *adaptive
      require: [every pair]
      at_most: 0.99
    neighbourhood-helps-adaptive:
      section: 3, 4
      statement: The neighbourhood improves an adaptive search's answers.
      test: ANSMN+RS9 / ANSM+RS9 is at most 0.99.
      measure: error
      pairs: &adaptive-neighbourhood [[ANSMN+RS9, ANSM+RS9]]
      at_most: 0.99
    recommended-best:
      section: abstract, 3, 4
      statement: The best answers come from adaptive sample sizes with memory.
      test: ANSM+RS9 or ANSMN+RS9 has a ratio of at most 0.99 to each of the other seven.
      measure: error
      algorithms: [ANSM+RS9, ANSMN+RS9]
      against: {algorithms: [NM, RS9, NMSM, NMSM+RS9, NMSMN, NMSMN+RS9, ANRS9]}
      require: [some algorithm, every rival]
      at_most: 0.99
    economical:  # The paper recommends them. It does not say that they are strictly the cheapest.
      section: "4"
      statement: NMSM and NMSMN are the economical choices.
      test: Neither has a ratio above 1.1 to any of the other seven.
      measure: effort
      algorithms: [NMSM, NMSMN]
      against: {algorithms: [NM, RS9, NMSM+RS9, NMSMN+RS9, ANRS9, ANSM+RS9, ANSMN+RS9]}
      require: [every pair]
      at_most: 1.1

  Adaptive sample sizes:
    adaptive-costs-70:
      section: abstract
      statement: Adaptive sample sizes cost at most 70% more.
      test: No adaptive pair's ratio exceeds 1.7 in any cell.
      measure: effort in L
      pairs: *adaptive
      require: [every pair, every function, every noise]
      at_most: 1.7
    adaptive-costs-79:
      section: "3"
      statement: Adaptive sample sizes typically cost 79% more.
      test: The three adaptive pairs' average ratio is 1.69 to 1.89.
      measure: effort in L
      pairs: *adaptive
      at_least: 1.69
      at_most: 1.89
    adaptive-better-50:
      section: "3"
      statement: Adaptive sample sizes cut the error by as much as 50%.
      test: An adaptive pair's ratio is at most 0.5 in some cell.
      measure: error
      pairs: *adaptive
      require: [some pair, some function, some noise]
      at_most: 0.5
    adaptive-costs-f1:
      section: "3"
      statement: On function 1, ANRS9 costs more than RS9.
      test: Their ratio is at least 1.01 at each noise level.
      measure: effort
      pairs: [[ANRS9, RS9]]
      functions: [1]
      require: [every noise]
      at_least: 1.01
    adaptive-better-f1:
      section: "3"
      statement: On function 1, ANRS9 has a smaller error than RS9.
      test: Their ratio is at most 0.99 at each noise level.
      measure: error
      pairs: [[ANRS9, RS9]]
      functions: [1]
      require: [every noise]
      at_most: 0.99
    adaptive-better-f2:
      section: "3"
      statement: On function 2 at noise 1, adaptive sample sizes cut the error by about 30%.
      test: The three adaptive pairs' average ratio there is 0.6 to 0.8.
      measure: error
      pairs: *adaptive
      functions: [2]
      noise: [1.0]
      at_least: 0.6
      at_most: 0.8
    adaptive-cheaper-f3:
      section: "3"
      statement: On function 3 at noise 0.75, adaptive searches with memory are the cheaper ones.
      test: Both such pairs' ratios there are at most 0.99.
      measure: effort
      pairs: &adaptive-with-memory [[ANSM+RS9, NMSM+RS9], [ANSMN+RS9, NMSMN+RS9]]
      functions: [3]
      noise: [0.75]
      require: [every pair]
      at_most: 0.99
    adaptive-worse-f4:
      section: "3"
      statement: On function 4 at noise 0.75 and 1, adaptive searches with memory have the larger error.
      test: Both such pairs' ratios there are at least 1.01.
      measure: error
      pairs: *adaptive-with-memory
      functions: [4]
      noise: [0.75, 1.0]
      require: [every pair]
      at_least: 1.01

  Memory:
    memory-saves-20:
      section: abstract
      statement: Memory saves as much as 20% of the effort.
      test: A memory pair's ratio is at most 0.8 in some cell.
      measure: effort in L
      pairs: *memory
      require: [some pair, some function, some noise]
      at_most: 0.8
    memory-saves-77:
      section: "3"
      statement: Memory saves 77% of the effort on average.
      test: The three memory pairs' average ratio is 0.13 to 0.33.
      measure: effort in L
      pairs: *memory
      at_least: 0.13
      at_most: 0.33
    memory-saves-30:
      section: "3"
      statement: Added to RS9 or ANRS9, memory saves about 30%.
      test: Both pairs' ratios are 0.6 to 0.8.
      measure: effort in L
      pairs: [[NMSM+RS9, RS9], [ANSM+RS9, ANRS9]]
      require: [every pair]
      at_least: 0.6
      at_most: 0.8
    memory-better-80:
      section: "3"
      statement: Memory cuts the error by as much as 80%.
      test: A memory pair's ratio is at most 0.2 in some cell.
      measure: error
      pairs: *memory
      require: [some pair, some function, some noise]
      at_most: 0.2
    memory-better-f5:
      section: "3"
      statement: On function 5, memory cuts the error by 6% to 49%.
      test: Each memory pair's ratio there is 0.51 to 0.94.
      measure: error
      pairs: *memory
      functions: [5]
      require: [every pair]
      at_least: 0.51
      at_most: 0.94

  Neighbourhood:
    neighbourhood-saves-nothing:
      section: 3, 4
      statement: Without adaptive sample sizes, the neighbourhood saves no effort.
      test: Leaving out function 4, both pairs' ratios are at least 0.9.
      measure: effort
      pairs: &plain-neighbourhood [[NMSMN, NMSM], [NMSMN+RS9, NMSM+RS9]]
      functions: &all-but-4 [1, 2, 3, 5, 6]
      require: [every pair]
      at_least: 0.9
    neighbourhood-no-better:
      section: 3, 4
      statement: Without adaptive sample sizes, the neighbourhood gives no better answers.
      test: Leaving out function 4, both pairs' ratios are at least 0.9.
      measure: error
      pairs: *plain-neighbourhood
      functions: *all-but-4
      require: [every pair]
      at_least: 0.9
    neighbourhood-same-effort:
      section: "3"
      statement: On functions 2 and 6, the neighbourhood leaves non-adaptive searches' effort as it is.
      test: Both pairs' ratios there are 0.9 to 1.1.
      measure: effort in L
      pairs: *plain-neighbourhood
      functions: [2, 6]
      require: [every pair]
      at_least: 0.9
      at_most: 1.1
    neighbourhood-same-error:
      section: "3"
      statement: On functions 2 and 6, the neighbourhood leaves non-adaptive searches' error as it is.
      test: Both pairs' ratios there are 0.9 to 1.1.
      measure: error
      pairs: *plain-neighbourhood
      functions: [2, 6]
      require: [every pair]
      at_least: 0.9
      at_most: 1.1
    neighbourhood-better-32:
      section: "3"
      statement: ANSMN+RS9 has 32% less error than ANSM+RS9.
      test: Their ratio is 0.58 to 0.78.
      measure: error
      pairs: *adaptive-neighbourhood
      at_least: 0.58
      at_most: 0.78
    neighbourhood-saves-29:
      section: "3"
      statement: ANSMN+RS9 takes 29% less effort than ANSM+RS9.
      test: Their ratio is 0.61 to 0.81.
      measure: effort in L
      pairs: *adaptive-neighbourhood
      at_least: 0.61
      at_most: 0.81

  Noise and difficulty:
    noise-hurts:
      section: "3"
      statement: More noise gives most algorithms a larger error.
      test: For at least 5 of the 9, the ratio of noise 1.25 to noise 0.75 is at least 1.01.
      measure: error
      noise: [1.25]
      against: {noise: [0.75]}
      require: [most algorithm]
      at_least: 1.01
    noise-hurts-all:
      section: "3"
      statement: On functions 1, 3, 5 and 6, more noise gives every algorithm a larger error.
      test: For each algorithm on each, the ratio of noise 1.25 to noise 0.75 is at least 1.01.
      measure: error
      functions: [1, 3, 5, 6]
      noise: [1.25]
      against: {noise: [0.75]}
      require: [every algorithm, every function]
      at_least: 1.01
    noise-hurts-f2:
      section: "3"
      statement: On function 2, more noise gives almost every algorithm a larger error.
      test: For at least 8 of the 9, the ratio of noise 1.25 to noise 0.75 is at least 1.01.
      measure: error
      functions: [2]
      noise: [1.25]
      against: {noise: [0.75]}
      require: [8 algorithm]
      at_least: 1.01
    f4-hardest:
      section: "3"
      statement: Function 4 is the hardest, even with little noise.
      test: At noise 0.75, over all nine, its ratio to each other function is at least 1.01.
      measure: error
      functions: [4]
      noise: [0.75]
      against: {functions: *all-but-4}
      require: [every rival]
      at_least: 1.01

  Winners:
    no-winner-error:
      section: "3"
      statement: No algorithm has the least error everywhere.
      test: Each algorithm has a ratio of at least 1.01 to some other in some cell.
      measure: error
      against: &all-others
        algorithms: [NM, RS9, NMSM, NMSM+RS9, NMSMN, NMSMN+RS9, ANRS9, ANSM+RS9, ANSMN+RS9]
      require: [every algorithm, some rival, some function, some noise]
      at_least: 1.01
    no-winner-effort:
      section: "3"
      statement: No algorithm has the least effort everywhere.
      test: Each algorithm has a ratio of at least 1.01 to some other in some cell.
      measure: effort
      against: *all-others
      require: [every algorithm, some rival, some function, some noise]
      at_least: 1.01
    ansmn-rs9-best:
      section: "3"
      statement: ANSMN+RS9 has the least error on most functions, function 4 aside.
      test: On at least 3 of the 5, its ratio to each other algorithm is at most 1 at all levels.
      measure: error
      algorithms: [ANSMN+RS9]
      functions: *all-but-4
      against: *all-others
      require: [most function, every rival, every noise]
      at_most: 1.0
    nmsm-rs9-cheaper:
      section: "3"
      statement: NMSM+RS9 suits a small budget better than ANSMN+RS9.
      test: Their ratio is at most 0.99.
      measure: effort
      pairs: [[NMSM+RS9, ANSMN+RS9]]
      at_most: 0.99
