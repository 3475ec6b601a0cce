"""The constants that tune the reduction, the solver and the information, each with its reason.

They decide how soon an answer comes. Whether it is the maximum is for the certificate to say.
"""

# Threads

# Waking a thread costs more than it saves on a shorter pass.
MIN_THREADED_SIZE = 1 << 17
# About here a whole fit gains by threads.
MIN_THREADED_ROWS = 50_000

# Ordering the ends

# A hash table that stays in the processor's cache. It holds a quarter as many times.
TABLE_SLOTS = 1 << 16
# Each thread's table repeats every time, and all must be put in order.
MAX_TABLES = 4
# So small a sample is hashed, since that compiles less than the sort.
TINY_SAMPLE = 256
# A bucket is sorted within the cache, and dealing to more buckets than this misses it.
ENDS_IN_BUCKET, MAX_BUCKETS = 1 << 12, 1 << 11
