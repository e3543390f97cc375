# What TMB's and RTMB's anchoíta share: the data, starts and bounds, and the timing.
# Whoever sources this has set `data_folder`.
say <- function(name, value) cat("=", name, format(value, digits = 15), "\n")
now <- function() as.numeric(Sys.time())

read <- function(name) read.csv(file.path(data_folder, name))
observed <- function(landings, proportions, acoustic, egg) {
  list(landings = landings, proportions = proportions, log_acoustic = log(acoustic), log_egg = log(egg),
       p_log_p = rowSums(ifelse(proportions > 0, proportions * log(proportions), 0)))
}

landings <- read("landings.csv")
surveys <- read("surveys.csv")
acoustic <- na.omit(surveys[, c("year", "acoustic_biomass_t")])
egg <- na.omit(surveys[, c("year", "egg_production_ssb_t")])
at_age <- read("catch_at_age_millions.csv")
by_season <- lapply(1:3, function(season) as.matrix(at_age[at_age$season == season, -(1:2)]))
caught <- Reduce(`+`, by_season)
landed <- as.matrix(landings[, 2:4]) / rowSums(landings[, 2:4])
share <- lapply(1:3, function(season) ifelse(caught > 0, by_season[[season]] / caught, landed[, season]))
catch_weight <- as.matrix(read("catch_weight_g.csv")[, -1])
catch_weight[is.na(catch_weight)] <- mean(catch_weight[, 1], na.rm = TRUE)
sample_size <- ifelse(landings$year <= 2000, 1, 9)

data <- c(
  observed(as.numeric(landings$total_t), caught / rowSums(caught), acoustic[[2]], egg[[2]]),
  list(
    acoustic_year = acoustic$year - 1990L, egg_year = egg$year - 1990L, gamma = landings$gamma,
    sample_size = 34 * sample_size / sum(sample_size), first_catch = caught[1, ], catch_weight = catch_weight,
    january_weight = 34.7475 * (1 - exp(-0.757336 * (1:6 - 0.383476)))^3,
    october_weight = as.matrix(read("october_weight_g.csv")[, -1]),
    maturity = cbind(ifelse(landings$year <= 2018, 0.52, 0.84), matrix(1, 34, 5))
  )
)
with_natural_mortality <- function(data, M) {
  data$M <- M
  data$gone_by_october <- share[[1]] * exp(-7.5 * M / 12) + share[[2]] * exp(-3.5 * M / 12) + share[[3]] / 2
  data
}
data <- with_natural_mortality(data, 1.01)
start <- list(
  log_tau = log(0.77), log_virgin_biomass = 14.9, log_first_recruits = 12, a50 = 2, spread = 1,
  oldest_selectivity = 0.8, initial_deviations = rep(0, 4), log_f = rep(log(0.02), 34),
  recruit_deviations = rep(0, 31)
)
lower <- c(-Inf, log(985000), log(49000), 0.5, 0.5, 0.01, rep(-1, 4), rep(log(0.001), 34), rep(-1.792, 31))
upper <- c(Inf, log(7275000), log(362000), 4, 2.5, 1, rep(1, 4), rep(log(0.09), 34), rep(1.792, 31))

minimise <- function(model, from = model$par, scale = 1) {
  nlminb(from, model$fn, model$gr, scale = scale, lower = lower, upper = upper,
         control = list(iter.max = 1000, eval.max = 2000))
}

# Two points in turn, as in a search or a chain: TMB skips the forward sweep when the point is unchanged.
seconds_per_call <- function(f, here, pairs = 500) {
  there <- here + 1e-3
  once <- function() {
    began <- now()
    for (i in seq_len(pairs)) { f(here); f(there) }
    now() - began
  }
  min(replicate(15, once())) / (2 * pairs)
}
