"""Every numerical tolerance of the fits and their limits, with its reason.

Lengths are in an objective's *units*: factors of e for a positive parameter, and for a stress
coefficient the change that moves life by a factor of e across the test. Heights are in
log-likelihood. So none of them depends on the unit of time or of stress.
"""

# Numerical derivatives

#: Fourth-order differences balance truncation against rounding near this step.
CURVATURE_STEP = 5e-4
#: The same for a function that is itself the result of some arithmetic on the likelihood.
COMPOSITE_STEP = 1e-3
#: The same for a central first difference.
SLOPE_STEP = 1e-5
#: A step shrinks once a threshold's gap, or the scatter of log time, is under 1 / this.
CROWDING = 20

# Rows

#: Below this width in log time, an interval's chance is nearer to density times width than to
#: the difference of two cumulative hazards, which cancel.
NARROW = 2e-6
#: A cumulative hazard below this has lost digits to underflow.
UNDERFLOW = 1e-290
#: The relative error of exp(log(t)), with a margin.
ROUND_TRIP = 1e-13
#: Log times that scatter less than this are one time.
SAME_TIME = 1e-9
#: Stresses are confounded when their correlation matrix has an eigenvalue below this...
CONFOUNDED = 1e-10
#: ...and hard to tell apart below this, which is a correlation of 0.99 for two.
ENTANGLED = 0.01
#: A smaller part of such an eigenvector is not involved in it.
INVOLVED = 0.05
#: Two forms of one formula agree this well, so a probe has found their structure.
IDENTITY = 1e-9
#: A user's functions may be approximations, but disagreeing by more than this is a slip.
SLIP = 1e-3
#: The same for the share failed by a quantile, where textbook approximations miss by nearly this.
QUANTILE_SLIP = 0.01

# Newton's method

#: One more step of this length leaves an error near its square.
SETTLED = 1e-5
#: A curvature that means a standard error of 100 units.
FLAT = 1e-4
#: A gain that no inference could notice.
NO_GAIN = 1e-5
#: A search that has come this far will not find a peak, and is nearing overflow.
HORIZON = 80.0
#: A peak takes about six iterations, and a curved ridge up to a hundred.
ITERATIONS = 200
#: The trust region starts at a typical error of the first guess, and may grow to a tenth of the
#: horizon. Once it has collapsed, rounding is all that the search can see.
FIRST_RADIUS, LARGEST_RADIUS, COLLAPSED_RADIUS = 1.5, 8.0, 1e-10
#: A search that stalls with so little gain and so short a step left is as good as there.
STALLED_GAIN, STALLED_STEP = 1e-8, 1e-3
#: Steps that stay this long while their gain vanishes are following a ridge.
RIDGE_STEP = 0.01
#: A search that ends this far from its start without a peak was drifting toward a limit.
DRIFT = 10.0
#: The relative rounding error of a log-likelihood, by which a step may seem to lose.
ROUNDING = 1e-13
#: Keeps a step finite where the curvature is zero, and no longer than this where it is wrong.
LEAST_CURVATURE, UPHILL_STEP = 1e-8, 2.0
#: A coordinate has settled if its variance is below this share of the largest.
SETTLED_VARIANCE = 1e-4
#: A coordinate runs off with a ridge if it makes up this share of the heading.
RUNNING = 0.02

# The search for the highest peak

#: Second peaks turn up only where the first parameter's log has a variance above this.
DOUBTFUL = 0.2
#: A rival must be higher by this to count as another peak; twice it settles a tie with a failure.
RIVAL_MARGIN = 1e-4
#: A rival is dropped once its expected rise is small enough to trust, and this many times that
#: rise, plus the margin, would still leave it below the best.
TRUSTED_RISE, RISE_FACTOR, RISE_MARGIN = 0.3, 5.0, 0.01
#: A rival this near to a known peak is bound for it.
SAME_PEAK = 0.3
#: Flat ground this far from the start is a limit's plateau.
PLATEAU = 0.5
#: Where centring on the data shears the coordinates by more than this, a failed search is
#: repeated in the centred ones. An ordinary extrapolation shears them by 1 to 3.
SHEAR = 8.0
#: A step inside a threshold that shows which way the likelihood slopes, the rise that counts, and
#: the further step that gives Newton's method room.
EDGE_PROBE, EDGE_RISE, EDGE_CLEARANCE = 1e-6, 1e-9, 0.01
#: A corner is located to this; it has no curvature to speed the last digits.
CORNER = 1e-8
#: Failures whose log ages differ by less than this sit under one endless spike.
SPIKE_WIDTH = 1e-4
#: A log(t h(t)) above this at every failure means the same.
SPIKE_HEIGHT = 12.0
#: A search that ends this near the first failure, in log time, has run into it.
AT_FIRST_FAILURE = 3e-3
#: A search that ends this near the end of the support, relatively, has run into it.
AT_SUPPORT_END = 1e-6
#: With more levels than this, a sample is too large for a cliff to compete with its peak.
CLIFF_LEVELS = 12

# EM

#: Each cycle is three steps; ordinary fits take under twenty cycles.
EM_CYCLES = 400
#: EM has arrived when a Newton step would be this short, at a height this near the maximum.
EM_SETTLED, EM_SHORTFALL = 3e-7, 1e-6
#: An extrapolated step is kept unless it loses more than rounding.
EM_ROUNDING = 1e-12

# Profile limits

#: Newton's method reaches a limit in about five iterations, or is left to the walk.
LIMIT_ITERATIONS = 12
#: It has arrived when its step is this many standard errors; the error is then about its square.
LIMIT_SETTLED = 1e-4
#: Strides double, so this many pass any limit that a double can hold.
STRIDES = 16
#: On a plateau strides stay below this, since a leap would outrun double precision.
PLATEAU_STRIDE = 4.0
#: The first stride where there is no standard error to go by.
BLIND_STRIDE = 0.1
#: A profile that has fallen less than this is still on its plateau...
FALLEN = 1e-3
#: ...and one whose fall changes by less than this share has levelled out for good.
LEVELLED = 1e-5
#: The root finder's tolerances, on the quantity and on the root of the fall.
ROOT_STEP, ROOT_HEIGHT = 1e-9, 1e-7
#: A jump on a ridge is located only to this, as each nearer search must go further along it.
JUMP_STEP = 1e-5
#: A larger miss at the root means that the profile jumps there.
ROOT_JUMP = 1e-3
#: A quantity with a variance below this depends on no free parameter; the rest is rounding.
CONSTANT = 1e-16
#: On the scale of a reliability, it rounds to 1 above the first, and is clipped past the second.
ROUNDS_TO_ONE, CERTAIN = 38.0, 690.0
#: Searches this close in height have tied.
TIE = 1e-9
#: A spring this many times as stiff as the likelihood holds a quantity within 3% of its target,
#: without making a valley too narrow to follow.
STIFFNESS = 30.0
