"""The constants that tune the reduction, the solver and the information, each with its reason.

They decide how soon an answer comes. Whether it is the maximum is for the certificate to say.
"""

from typing import NamedTuple

# Threads

# Waking a thread costs more than it saves on a shorter pass.
MIN_THREADED_SIZE = 1 << 17
# About here a whole fit gains by threads.
MIN_THREADED_ROWS = 50_000

# Ordering the ends

# A hash table that stays in the processor's cache. It holds a quarter as many times.
TABLE_SLOTS = 1 << 16
# If the times fit in it, so many ends include a hundred equal pairs or more.
ENDS_LOOKED_AT = 2000
# Each thread's table repeats every time, and all must be put in order.
MAX_TABLES = 4
# So small a sample is hashed, since that compiles less than the sort.
TINY_SAMPLE = 256
# A bucket is sorted within the cache, and dealing to more buckets than this misses it.
ENDS_IN_BUCKET, MAX_BUCKETS = 1 << 12, 1 << 11

# The methods


class Effort(NamedTuple):
    """A method's iterations at most, and between looks for cells that collapse. `traces` are the
    amounts of mass, in expected numbers of the lightest row, that it may leave in an empty cell."""

    max_iter: int
    check_every: int
    traces: tuple[float, ...]


# Each allows some twenty times what ordinary data need. EM only ever shrinks a mass.
WORKING_SET = Effort(max_iter=200, check_every=12, traces=(1e-5,))
PETO = Effort(max_iter=20_000, check_every=200, traces=(1e-5,))
EM = Effort(max_iter=500_000, check_every=20_000, traces=(0.1, 1e-5))
# If more cells than this hold a whole row each, some others are rightly as light as a trace. What
# counts as a trace then shrinks in proportion.
MANY_CELLS = 1000
# Where there may be several local maxima, a small sample gets many starts and a large one few.
MOST_STARTS, CELLS_IN_ALL_STARTS = 16, 8000

# The working set

# With this many ranges to a cell, many are equal, and merging them once shortens every pass.
CROWDED = 64
# A hash table of this many unions stays in the cache, and twins lie near enough to meet in it.
RECENT_UNIONS = 1 << 12
# On so few cells and terms, a step on them all costs less than a choice among them.
FEW_TERMS = 2000
# The support grows as the cube root of the rows, and the first grid is this many times that.
GRID_FACTOR = 6
# More new cells between two in use save rounds, but lengthen each step.
VIOLATORS_IN_GAP = 3
# While cells are being added, solving the present ones precisely would be wasted: the first round
# stops at this residual, and a later one at the square of the last gap, kept between these shares
# of it. Within that factor of the tolerance, one step more saves a round.
FIRST_TARGET, TARGET_IN_GAP, NEARLY_THERE = 3e-2, (1 / 300, 1 / 10), 100
# Ordinary data need under half these steps in a round. Rounds without a step mean rounding errors.
STEPS_IN_ROUND, MAX_STALLS = 8, 4
# Continuation costs several rounds' steps, so it waits until so many rounds have run out of them.
MAX_STRUGGLES = 3
# EM's steps before Newton's first, and after one that has failed. Later ones gain little.
FIRST_EM_STEPS, EM_STEPS = 3, 4

# Newton's step

# How often cells may be held in bulk, and then one at a time, before the step is taken as it is.
MAX_FACES, MAX_BOUNDS = 8, 30
# A parabola has risen if it ends less steep than it began. Asking only that, with this margin,
# spares a pass of logarithms (the approximate Wolfe condition). It is trusted for a few halvings.
OVERSHOOT, HALVINGS_BY_SLOPE = 0.9, 3
# Nor is it trusted for a step in one cell of over so many times the variables' sum.
TRUSTED_STEP = 2.0
# Where no term curves the likelihood, a step is kept within the inverse of this times that sum.
DAMPING = 1e-8
# Windows bend such directions slightly the wrong way, which conjugate gradients are slow to find.
# So a cell of average size gains this share of EM's curvature, times the residual.
DAMPING_IN_RESIDUAL = 1e-5
# Armijo's share of the promised gain, and enough halvings to use up a double's digits.
SUFFICIENT_GAIN, MAX_HALVINGS = 1e-4, 50
# The quadratic model says nothing of a greater change in the logarithm of a mass.
MAX_LOG_STEP = 8.0

# Solving with the Hessian

# Knots pay if a product leaves more than this share of the residual: ten products a digit.
PACE = 0.8
# Setting up knots costs as much as a product with so many terms, and so many more for each term.
SETUP_OF_KNOTS, TERM_IN_KNOTS = 40_000, 5
# In that, each pair of pieces within a union counts as this many terms.
PAIR_IN_KNOTS = 8
# A step that is not solved by then is still a direction of ascent.
MAX_PRODUCTS = 500
# A preconditioner's factor may take so many multiplications, and so many more for each term.
LEAST_FACTOR_WORK, FACTOR_WORK = 300_000, 20
# In the tails a term holds few cells, so a stretch between knots is at most this share of the way
# to the nearer end.
PRECONDITIONER_GRADING = 1 / 4
# An entry of a factor counts as this many multiplications, since every solve reads it.
WORK_IN_ENTRY = 10
# A pivot that has cancelled to this share of its terms is a rounding error.
FLAT_PIVOT = 1e-11
# Where the maximum is known not to be unique, so is one that the fit's tolerance could explain.
SINGULAR_PIVOT = 1e-7
# Unions of more pieces have too many pairs of ends to list.
MAX_PAIRS_A_PIECE = 1.5

# Hard data

# A tail that thins by less from window to window stays well within the precision of the sums.
LOPSIDED = 1.005
# Weights that differ by less need no continuation. Each stage lowers their floor by a factor, and
# is solved roughly.
EASY_SPREAD = 1e3
STAGE_FACTOR, STAGE_TOL, STAGE_ROUNDS = 5.0, 1e-3, 12
# A window this improbable, and that many times less so than its neighbours, may be collapsing.
# Only a candidate's likelihood decides, so these can be generous.
IMPROBABLE, LEAP = 0.01, 16.0
# Nor may halving its mass lose more than this share of the lightest row.
NEGLIGIBLE_LOSS = 1e-3
# The most entries that the explicit graph of rows and cells may have, for its memory.
MAX_GRAPH = 4_000_000

# The status

# Up to this many cells, the eigenvalues of the dense Hessian cost less than the fit.
MAX_DENSE = 300
# A cell without mass whose excess is this near zero could take some at no cost to first order.
TIED = 1e-7
# A direction with less than this share of its cells' curvature is flat.
FLAT = 1e-9
# If every pivot keeps this share of its terms, no eigenvalue need be looked at.
FIRM_PIVOT = 1e-5

# Variances

# The factor for variances may take so many multiplications, and so many more for each term.
LEAST_INVERSE_WORK, INVERSE_WORK = 100_000_000, 200
# A stretch between knots is at most this share of the way to the nearer end, where variances are
# small,
GRADING = 1 / 32
# unless its edges weigh less than this against its chain, which leaves errors of four digits.
SLACK = 2e-4
# Up to this many cells every node is a knot, and up to that many a sandwich is written out.
ALL_KNOTS, MAX_SANDWICH = 400, 2000
# Places get iterative solves of their own while that passes over at most so many terms in all.
SOLVED_TERMS = 4_000_000
# So do this few on any sample, if over that share of a variance arises at the node itself.
FEW_PLACES, LOCAL_SHARE = 32, 0.01
# Relative residuals. A variance errs by the square of its residual, and all else in proportion.
VARIANCE_RESIDUAL, SOLVE_RESIDUAL = 1e-4, 1e-9
