"""What a report says of the method behind it."""

INDEX = (
    "An index counts the rows in time order, from 0. A break's index is the first "
    "observation of the new regime."
)

METHODS = {
    "auto": (
        "Each regime is a level or a straight line, in noise that may be persistent. Cycles, "
        "smooth curves, spikes and bursts are taken out first. A break is reported if it raises "
        "the likelihood by more than a price that grows with the length of the series; changes of "
        "variance are then sought in the ranks of what remains. Intervals come from the "
        "likelihood of each date, given the breaks beside it."
    ),
    "bai-perron": (
        "Bai and Perron's (1998, 2003) least-squares breaks in all changing coefficients, found "
        "for each number of breaks by dynamic programming. Intervals follow Bai (1997)."
    ),
    "sequential": (
        "Bai's (1997) breaks one at a time: each regime is split at its least-squares date for "
        "as long as a test rejects its stability."
    ),
    "joint": (
        "Perron, Yamamoto and Zhou's (2020) likelihood, in which the coefficients and the "
        "variance of the errors may break at different dates."
    ),
    "probabilistic": (
        "Each date gets a probability in proportion to the likelihood of a break there. The "
        "interval leaves equal probability on each side."
    ),
    "bayesian": "The probabilities of the dates are their posterior, estimated from random draws.",
    "common": (
        "Bai's (2010) common breaks: each series has its own coefficients in each regime, and only "
        "the dates are shared. Breaks are added while a test rejects, which allows for persistence "
        "and for dependence between the series. Sizes and regimes are those of the mean series. A "
        "series is named if its own test at that date rejects, with false discoveries controlled."
    ),
    "copula": (
        "The dependence between two series is described by a copula, and dated by the likelihood "
        "ratio for a change in it."
    ),
}

REPLAY = (
    "The file was played through the live detectors, a row at a time, as the daemon would have "
    "seen it. An alarm is raised when a detector crosses its threshold. Each alarm then ends in "
    "one verdict: a break if later rows confirm a lasting change, a transient if the series came "
    "back, or dismissed. A verdict is provisional if the file ended first."
)

INCIDENTS = (
    "An incident is what the daemon would have paged on: one series far outside its own past, or "
    "several that left theirs together. Its series are ranked by how much they changed in "
    "proportion. The band is the range that was expected when a series was furthest out, carried "
    "along its cycle."
)

TESTS = (
    "Each test supposes that one regression holds over all the rows. A small p-value is evidence "
    "against that, and a path that leaves its dashed bounds shows when. Most tests assume "
    "independent errors; those that end in -hac allow for autocorrelation. Among ten tests of a "
    "stable series, it is not rare for one to reject at 5%."
)

EFFECT = (
    "The rows before the event are fitted with the calendar, any control series and noise that may "
    "persist or drift. That fit is carried on as the counterfactual, and the effect is the gap to "
    "it. Anything else that began at the same time, and spared the controls, counts as effect too. "
    "A placebo is the same estimate at an earlier date, and should seldom show one."
)

_PATHS = (
    " Each band holds row by row, for independent errors. A path wanders even when nothing "
    "changes, so it is no test."
)
MODELS = {
    "rolling": "Least squares on a window that moves through the series." + _PATHS,
    "recursive": "Least squares on all rows up to each time." + _PATHS,
    "backward": "Least squares on all rows from each time on." + _PATHS,
    "tvp": (
        "Each coefficient follows a random walk, whose variance is estimated by maximum "
        "likelihood. A filtered path uses the rows up to each time, and a smoothed one all of them."
    ),
    "markov": (
        "The series moves between regimes with fixed or driven probabilities, estimated by "
        "maximum likelihood. Each row is shaded by its most probable regime."
    ),
    "vector": (
        "The series move between regimes together, and each regime has means and a covariance of "
        "its own, estimated by maximum likelihood. The first series is drawn."
    ),
    "intervention": (
        "A response of the chosen shape starts at the event, in a regression with ARIMA noise. "
        "Its size is estimated by exact maximum likelihood."
    ),
}
