"""Every tuning constant of the robust learner. Evidence is in nats, the unit of a log ratio."""

# Emissions

SPREAD_WEIGHT = 3.0
"""Readings' worth of trust in a shared spread: enough to carry a value seen once or twice."""
GUESS_WEIGHT = 2.0
"""Readings' worth of trust in a spread that is guessed from the jumps between readings."""
CONFIGURED_SPREAD_WEIGHT = 64.0
"""`SPREAD_WEIGHT` where the config gives one. With less, two places can pass for a wide one."""
NARROWING_EVIDENCE = 30.0
"""What the readings need to overrule a configured spread with a narrower one."""
WIDENING_EVIDENCE = 90.0
"""The same for a wider one. It is more than blending a new building's places could save."""
KNOWN_WEIGHT = 10.0
"""Readings' worth of trust in a configured density, at beta = 0.5."""
DENSITY_MEMORY = 400.0
"""Readings after which a density starts to forget. Its mean is then good to a 20th of a spread."""
OUTLIER_RATE = 0.004
"""The chance of a false reading, and of a false element in one, until it has been measured."""
FALSE_LABEL_RATE = 1e-4
"""The same for a label. It is so low that a label outweighs even a rule that has never failed."""
PLAINLY_APART = 8.0
"""Spreads beyond which a difference is no tail of the noise, even of a spread that is a guess."""
SHARED_ELEMENT = 0.05
"""The chance that a new value differs from a known one in some elements only, for each of those."""
MOST_OUTLIERS = 0.2
"""The highest such chance. Beyond it, outliers would explain a log better than any states."""
BACKGROUND_SPREADS = 4.0
"""The least width of the outlier density. Nearer values could hardly be told from noise."""
STEPS_PER_RESOLUTION = 6.0
"""A spread is at least the sensor's resolution over this, so a switch's two levels stay apart."""
NOISY_SPREADS = 4.5
"""A fact whose two configured densities are nearer is misread over once in a hundred steps."""
LEAST_DIMENSIONS = 4.0
"""Many elements that err together count as this many independent ones: about a pose's worth."""
SLIGHT_CORRELATION = 0.05
"""The gain for each reading under which errors count as independent: a correlation of 0.3."""
ABSURD = 3.0
"""A reading this many usual ranges from the middle would ruin a first fit, and is left out."""
DRIFT_GAINS = (0.03, 0.1, 0.2, 0.3)
"""The gains tried for tracking an offset. A faster one would follow real moves too."""
SAME_STATION = 2.0
"""Goals nearer than this many tolerances are one place, since their arrivals overlap."""
GOALS_KEPT = 9
"""The latest goals of a place, of which the middle one is remembered."""
ONE_WAY = 0.8
"""A column creeps if this share of its changes have one sign. A state that recurs gives a half."""

# Transitions

CONCENTRATION = 0.3
"""The prior weight of a row of outcomes. Well under 1, since most actions do one thing."""
LEAST_CHANCE = 0.001
"""The least chance that a variable does what no rule expects, so that readings can overrule."""
NEW_VALUE_WEIGHT = 2.0
"""At epsilon = 0.5, a new value is as likely as this many of the known ones."""
LEAST_NOVELTY = 1 / 8
"""The least such weight, as a share of the known values, so a large world can still grow."""
NEIGHBOURS = 24
"""In any world, an untried action leads to one of about this many values: those that read near."""
CHANGE_EVIDENCE = 20.0
"""Times alpha, the evidence that the world has changed, after which older outcomes are dropped."""
MISREAD = 0.03
"""As a sign of change no outcome is rarer than this, since states are misread in runs."""
RULE_WEIGHT = 1.5
"""Tries' worth of trust in a configured rule at alpha = 0.5, so two contrary tries outweigh it."""
FRAME_WEIGHT = 4.0
"""Makes it nine to one, before any try, that an action changes only what its given rules say."""
TESTED_VALUES = 4
"""A term with more values is a table's key. Tested one by one, they would make many rules."""
ROUTINE = 0.1
"""What a trip that repeats a round counts for. A survey of a few laps then closes no ways."""
CASES = 1536
"""Cases that an action keeps, beyond the latest few of each row. They set a chance to about 1%."""
REGROWTH = 0.3
"""Rules are sought again once the wrong forecasts have risen by this share, to bound the work."""
REVISION_GROWTH = 0.15
"""What an action assumes is decided again once its tries have grown by this share."""
SAMPLED_BYSTANDERS = 4
"""Unchanged objects that a step adds to the cases. They stand for the rest, which are alike."""

# Numbers

PLAIN_CHANGE = 3.0
"""Spreads beyond which a difference in a number is taken as real."""
EXACT = 1e-9
"""The noise of readings that show none, as a share of their size."""
CREEP = 0.2
"""How far a number may move in a step unforeseen, in spreads of a reading, so it cannot lag."""

# Inference

BEAM_WIDTH = 32
"""Hypotheses that the filter keeps: enough for every place that looks alike in a large hall."""
PRUNING_RATIO = 3e-4
"""A hypothesis this much less likely than the best is dropped. A clear reading outweighs that."""
WORTH_SAYING = 0.4
"""An unread variable that is less likely is given as not known, so that plans look for it."""
PROVISIONAL_CONFIDENCE = 0.8
"""The most confidence in a value that is not confirmed, since it may yet be merged away."""
BREACH_PENALTY = 0.2
"""On the chance of a state outside the constraints. It is mild, since they may be wrong."""
SURE = 0.98
"""A step is learned from as soon as its state is this likely..."""
LAG = 6
"""...or after this many more steps, by when later readings have little more to say of it."""

# Structure

LONG_SHOT = 0.005
"""A new value that is less likely than this is not given a density, to save the work."""
PATIENCE = 1500
"""Steps that a provisional value waits to be seen again. Rare states come back within that."""
CANDIDATES = 2000
"""Provisional values that a domain keeps: a first sweep of a very large building."""
SWEEP = 128
"""Steps between searches for values that have expired."""
SIGHTINGS = 3
"""Readings that a value needs to be confirmed. Two false readings can agree by chance."""
CONFIRMING_EVIDENCE = 9.0
"""By how much they must favour it over every other value. Two plain sightings give more."""
HISTORY = 4096
"""Steps that a review reads. It bounds memory, and gives 50 values 20 tries of four actions."""
REVIEWED_VALUES = 64
"""Values that one review takes on, since its cost grows with their square."""
CLONES = 160
"""States that a search for look-alikes may use in all."""
FEW_EMISSION_CLASSES = 0.9
"""With fewer distinct densities per value, some places read alike, so more are searched for."""
TRUST_IN_THE_STATE = 4.0
"""Tries' worth of trust that the step before adds nothing, so that look-alikes need evidence."""
VALUE_COST = 10.0
"""The power of the prior on the number of values. A third value then needs 2.5 nats."""
LOOK_ALIKE_COST = 9.0
"""The evidence against two values with one density: about what a position's own would cost."""
MIXTURE_COST = 6.0
"""The evidence against a further component in a value. A tie must leave two clusters apart."""
UNEXPECTED_MIXTURE_COST = 20.0
"""The same for the first of all, where a configured spread says that a value is one cluster."""
WORTH_ADOPTING = 2.5
"""The gain that a review's result needs, so that values do not come and go on a near tie."""
MERGE_PATIENCE = 25.0
"""The loss that merging bears, in the hope that further merges make up for it."""
FAR_APART = 10.0
"""Spreads between groups of visits, for each to be one value. Nearer ones may be many places."""
FIRST_REVIEW = 8
"""Steps before the first review. Fewer give the score nothing to go on."""
FIRST_TRUSTED_REVIEW = 32
"""The same while a given spread holds. Births then do better than a score of so few readings."""
REVIEW_GROWTH = 0.25
"""The steps grow by this share between reviews: more once they find nothing."""
SLICE = 6000.0
"""Work on a review in one step, in estimated microseconds. It is counted, so runs repeat."""

# Mishaps

OUTAGE_EVIDENCE = 10.0
"""What a run of aborts needs to be an outage: two to four that are each unusual."""
OUTAGE_PATIENCE = 12
"""Aborts in a row after which those that may be an outage can change the rules all the same."""
AT_ONCE = 0.05
"""An abort within this share of the action's usual duration came before the robot could try."""
FROZEN_EVIDENCE = 14.0
"""What a run of repeats needs to be a frozen sensor. Chance gives that once in a million steps."""
SHIFT_EVIDENCE = 15.0
"""What a shift of the frame needs: about four known places, each where the shift would put it."""

# Export

RARE_OUTCOME = 0.1
"""An outcome with a smaller share is put down to misreading, and is not published."""
SIGNIFICANT = 5.0
"""The evidence that publishes a precondition, or tells one rate or duration from another."""
