# Writes what R's strucchange finds on the series in data/, for the tests to compare with.
# It needs Debian's r-cran-strucchange and r-cran-jsonlite. From the repository's root:
#
#     python tests/reference/make_data.py && Rscript tests/reference/strucchange.R
#
# Positions are R's: the 1-based last row of the old regime, which is our 0-based first of the new.

suppressPackageStartupMessages(library(strucchange))

set.seed(0)
folder <- "tests/reference"
tool <- sprintf(
  "R %s, strucchange %s, sandwich %s",
  getRversion(), packageVersion("strucchange"), packageVersion("sandwich")
)

read_series <- function(file) {
  read.csv(file.path(folder, "data", file), colClasses = c(period = "character"))
}

describe <- function(file, formula, rows) {
  list(
    tool = tool, data = file, formula = deparse(formula),
    sample = paste(rows$period[1], "to", rows$period[nrow(rows)])
  )
}

write_values <- function(name, values) {
  text <- jsonlite::toJSON(values, auto_unbox = TRUE, digits = I(13), na = "null", pretty = TRUE)
  writeLines(text, file.path(folder, "expected", paste0("strucchange_", name, ".json")))
}

# I() keeps a vector of one number a JSON array.
numbers <- function(values) I(as.numeric(values))
outcome <- function(test) list(statistic = unname(test$statistic), p_value = unname(test$p.value))

# The chance that Brownian motion leaves the band statistic * (1 + 2t), also between two steps.
simulate_rec_cusum <- function(statistic, draws = 400000, steps = 200) {
  band <- statistic * (1 + 2 * (0:steps) / steps)
  before <- numeric(draws)
  inside <- rep(1, draws)
  for (step in seq_len(steps)) {
    after <- before + rnorm(draws, sd = sqrt(1 / steps))
    for (side in c(-1, 1)) {
      room <- pmax(band[step] - side * before, 0) * pmax(band[step + 1] - side * after, 0)
      inside <- inside * (1 - exp(-2 * steps * room))
    }
    before <- after
  }
  list(p_value = 1 - mean(inside), standard_error = sd(inside) / sqrt(draws))
}

# The chance that a Brownian bridge moves by more than the statistic within this share of its span.
simulate_mosum <- function(statistic, share, draws = 20000, steps = 1000) {
  beyond <- replicate(draws, {
    noise <- rnorm(steps)
    bridge <- c(0, cumsum(noise - mean(noise))) / sqrt(steps)
    max(abs(diff(bridge, lag = round(share * steps)))) > statistic
  })
  list(p_value = mean(beyond), standard_error = sd(beyond) / sqrt(draws))
}

# strucchange's large p-values are rough, so those are simulated too: for the recursive CUSUM it
# cuts a series short, and for the MOSUM it draws a straight line from its 10% point to 1.
fluctuation <- function(formula, rows, type) {
  path <- efp(formula, data = rows, type = type, h = 0.15)
  bound <- as.numeric(boundary(path, alpha = 0.05))
  if (all(bound == bound[1])) bound <- bound[1]
  found <- c(outcome(sctest(path)), list(process = numbers(path$process), boundary_5pct = bound))
  if (found$p_value > 0.1) {
    found$simulated <- switch(type,
      "Rec-CUSUM" = simulate_rec_cusum(found$statistic),
      "OLS-MOSUM" = simulate_mosum(found$statistic, floor(0.15 * nrow(rows)) / nrow(rows))
    )
  }
  found
}

f_sequence <- function(formula, rows) {
  first <- floor(0.15 * nrow(rows))
  f <- Fstats(formula, data = rows, from = first, to = nrow(rows) - first)
  c(
    list(
      from = first, to = nrow(rows) - first, argmax_period = rows$period[f$breakpoint],
      values = numbers(f$Fstats)
    ),
    sapply(c("supF", "aveF", "expF"), \(type) outcome(sctest(f, type = type)), simplify = FALSE)
  )
}

partition <- function(count, search, formula, rows) {
  chosen <- breakpoints(search, breaks = count)
  ends <- if (count == 0) integer() else chosen$breakpoints
  regimes <- unname(split(rows, findInterval(seq_len(nrow(rows)), ends + 1)))
  fits <- lapply(regimes, \(regime) lm(formula, data = regime))
  errors <- function(...) {
    unname(lapply(vcov(search, breaks = count, ...), \(each) numbers(sqrt(diag(each)))))
  }
  # strucchange warns of each interval that it cannot compute, and gives NA for it.
  intervals <- function(...) unname(suppressWarnings(confint(search, breaks = count, ...))$confint)
  found <- list(
    m = count, rss = chosen$RSS, bic = AIC(chosen, k = log(nrow(rows))),
    breaks = I(ends), periods = I(rows$period[ends]),
    coefficients = lapply(fits, \(fit) numbers(coef(fit)))
  )
  if (count == 0) return(found)
  terms <- model.matrix(formula, rows)
  response <- model.response(model.frame(formula, rows))
  regime <- breakfactor(chosen)
  c(found, list(
    anova_f = anova(lm(response ~ 0 + terms), lm(response ~ 0 + terms:regime))$F[2],
    se = errors(),
    se_kernHAC = errors(vcov. = kernHAC),
    confint = intervals(),
    confint_kernHAC = intervals(vcov. = kernHAC),
    confint_common_variance = intervals(het.err = FALSE)
  ))
}

test_and_date <- function(name, file, formula) {
  rows <- read_series(file)
  fit <- lm(formula, data = rows)
  middle <- nrow(rows) %/% 2
  search <- breakpoints(formula, data = rows, h = 0.15)
  partitions <- lapply(0:4, partition, search, formula, rows)
  write_values(name, list(
    source = describe(file, formula, rows),
    k = length(coef(fit)),
    regressors = I(names(coef(fit))),
    ols = list(se = numbers(sqrt(diag(vcov(fit))))),
    recursive_residuals = numbers(recresid(fit)),
    rec_cusum = fluctuation(formula, rows, "Rec-CUSUM"),
    ols_cusum = fluctuation(formula, rows, "OLS-CUSUM"),
    ols_mosum = fluctuation(formula, rows, "OLS-MOSUM"),
    nyblom_hansen = outcome(sctest(formula, data = rows, type = "Nyblom-Hansen")),
    nyblom_hansen_coefficients_only = outcome(
      sctest(gefp(formula, fit = lm, data = rows), functional = meanL2BB)
    ),
    f_sequence = f_sequence(formula, rows),
    chow = c(
      list(point = middle), outcome(sctest(formula, data = rows, type = "Chow", point = middle))
    ),
    breakpoints = list(
      h = floor(0.15 * nrow(rows)),
      m_bic = which.min(sapply(partitions, \(each) each$bic)) - 1,
      by_m = partitions
    )
  ))
}

watch <- function(name, file, formula, history) {
  rows <- read_series(file)
  past <- rows[seq_len(history), ]
  one_monitor <- function(type, share) {
    start <- mefp(formula, data = past, type = type, h = share, alpha = 0.05)
    run <- monitor(start, data = rows, verbose = FALSE)
    list(
      type = type, window = if (type == "OLS-MOSUM") floor(share * history) else NA,
      first_crossing = run$breakpoint,
      process = numbers(run$process), boundary = numbers(run$border((history + 1):nrow(rows)))
    )
  }
  write_values(paste0("monitor_", name), list(
    source = describe(file, formula, rows),
    history = list(n = history, sigma = sigma(lm(formula, data = past))),
    monitors = unname(Map(one_monitor, c("OLS-CUSUM", rep("OLS-MOSUM", 3)), c(1, 1, 0.5, 0.25)))
  ))
}

test_and_date("nile_flow", "nile.csv", flow ~ 1)
test_and_date("us_real_rate", "us_macro.csv", real_rate ~ 1)
test_and_date("us_consumption", "us_macro.csv", consumption ~ income)
test_and_date("us_inflation", "us_macro.csv", inflation ~ last_inflation + unemployment)
test_and_date("generated_stable", "generated.csv", stable ~ x1)
test_and_date("generated_slopes", "generated.csv", slopes ~ x1 + x2)
test_and_date("generated_correlated", "generated.csv", correlated ~ 1)
watch("nile_flow", "nile.csv", flow ~ 1, history = 20)
watch("generated_slopes", "generated.csv", slopes ~ x1 + x2, history = 40)
