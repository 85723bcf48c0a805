# What a fit in format 1 forecasts with and did not save. These values never change.
# Settings that were added after format 2 are in earlier_formats.py.
constants:
  dynamics:
    shared: [0.013, 0.02, 0.007, 0.0007, 0.0045, 0.028]
    own: [0.012, 0.009, 0.0017, 0.0002, 0.012, 0.042]
    both_sexes: 0.6
    all_ages: 0.47
    level_reach: 22
    slope_reach: 16
    cohort_reach: 10
    level_profile: [1.2, 1.8, 1, 0.9]
    slope_profile: [1.1, 0.8, 1, 0.35]
    passing_profile: [2.4, 1.1, 1, 1.9]
    cohort_profile: [0.15, 1.5, 1, 0.45]
    fading_years: 7
    cohort_years: 40
    sexes_closing: 0
    catching_up: 0
    first_improvement: [0.0225, 0.015, 0.015, 0.0045]
    ageing: 0.09
    single_cell: 0.012
    single_age: 0.007
    single_cohort: 0.012
    pooling: 1.0
    knots: [0, 1, 3, 6, 10, 13, 16, 19, 22, 26, 31, 37, 44, 51, 58, 65, 72, 79, 86, 93, 100, 107, 114, 121, 128]
    childhood_stretch: 12
    profile_ages: [0, 25, 60, 100]
    ageing_ages: [30, 60]
  jump_off: {years: 3, age_bandwidth: 1.5, implied_exposure: false}
  gap_softness: 0
  change_scale: 0.2
  law_limits:
    de_moivre: [[0.01], [10000.0]]
    gompertz: [[1.0e-06, 0.005], [2.0, 0.25]]
    gompertz_makeham: [[1.0e-06, 0.005, 1.0e-06], [2.0, 0.25, 0.1]]
    heligman_pollard: [[1.0e-06, 0.005, 1.0e-06, 0.0001, 0.02, 1.0e-06, 1.0, 15.0], [2.0, 0.25, 0.5, 1.0, 0.6, 0.1, 40.0, 35.0]]
    kannisto: [[1.0e-06, 0.005], [2.0, 0.25]]
    weibull: [[1.0e-06, 0.05], [2.0, 15.0]]
settings:
  naive: {window: null}
  random_walk: {window: null}
  lee_carter: {window: null, jump_off: fitted, index: drift, link: log, clip: 0, method: svd, factors: 1, adjust: none}
  ensemble: {window: null}
  polynomial: {window: null, jump_off: fitted, age_degree: 10, year_degree: 1, extrapolation: polynomial}
  lstm:
    window: null
    learning_rate: 0.01
    epochs: 20
    batch_size: 256
    patience: 10
    optimizer: adam
    loss: mse_log
    target: levels
    steps_ahead: 1
    half_life: null
    seeds: 1
    cell: lstm
    units: [20, 5]
    activation: tanh
    lookback: 10
  deep_wide:
    window: null
    jump_off: fitted
    learning_rate: 0.01
    epochs: 20
    batch_size: 256
    patience: 10
    optimizer: adam
    loss: mse_log
    target: levels
    steps_ahead: 1
    half_life: null
    seeds: 1
    units: [100, 100, 10, 100]
    activation: relu
    dropout: 0.0
    age_embedding: 2
    sex_embedding: 2
    population_embedding: 2
  li_lee: {window: null, jump_off: fitted, index: drift}
  cbd: {window: null, jump_off: fitted, index: drift, link: logit, clip: 0}
  apc: {window: null, jump_off: fitted, index: drift, link: log, clip: 0}
  renshaw_haberman: {window: null, jump_off: fitted, index: drift, link: log, clip: 0, cohort_trend: auto}
  m7: {window: null, jump_off: fitted, index: drift, link: logit, clip: 0}
  plat: {window: null, jump_off: fitted, index: drift, link: log, clip: 0, factors: 2}
  local_trend: {window: null, jump_off_smoothing: 1.0, trend_smoothing: 1.0, age_smoothing: 1.0, recent_trend_years: 7.0,
    pooling: 1.0, convergence: 0.0}
  cnn: {window: null, learning_rate: 0.003, epochs: 100, batch_size: 32, patience: 10, optimizer: adam, loss: mse_log,
    target: levels, steps_ahead: 1, half_life: null, seeds: 1, filters: 32, kernel_size: 3, embedding: 5, dropout: 0.0,
    lookback: 10}
  keras:
    window: null
    jump_off: fitted
    learning_rate: 0.01
    epochs: 20
    batch_size: 256
    patience: 10
    optimizer: adam
    loss: mse_log
    target: levels
    steps_ahead: 1
    half_life: null
    seeds: 1
    inputs: window
    arguments: {}
    lookback: 10
  law: {window: null, jump_off: fitted, index: drift, law: gompertz_makeham, from_age: null}
  mortality_trend: {window: null, jump_off: fitted, index: null, child_age: null, old_age: 85, cohort: false, h: 10.0,
    added_volatility: 0.0}
  ar_arch: {window: null, jump_off: fitted, trend_degree: 1, innovations: gaussian}
  best_by_age: {window: null, holdout: 10, group_width: 10}
