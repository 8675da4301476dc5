format: jb-book
root: chapters/welcome
parts:
  - caption: Foundations
    chapters:
      - file: chapters/01_foundations
        title: Life tests and their likelihood
      - file: chapters/01a_methods
        title: Estimates, limits and checks
  - caption: Five models
    chapters:
      - file: chapters/02_lomax
        title: Lomax
      - file: chapters/03_new_pareto
        title: New Pareto-type
      - file: chapters/04_burr_iii
        title: Burr III
      - file: chapters/05_pareto_iv
        title: Pareto IV
      - file: chapters/06_gpuhlg
        title: GPUHLG
  - caption: In practice
    chapters:
      - file: chapters/10_real_tests
        title: Real tests
      - file: chapters/11_small_tests
        title: Small tests
      - file: chapters/07_planning
      - file: chapters/08_your_own_test
      - file: chapters/09_side_by_side
  - caption: Reference
    chapters:
      - file: chapters/api
      - file: chapters/reading
      - file: chapters/notation
      - file: chapters/extending
      - file: chapters/performance
      - file: chapters/bibliography
