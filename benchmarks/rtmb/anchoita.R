# The model of stocks/anchoita.stock, written for RTMB: its side of benchmarks/against_rtmb.py.
# Numbers are in millions and weights in grams. Each task prints "= name value" lines.
#   Rscript anchoita.R fit|edits|calls DATA_FOLDER COMMON_FILE NATURAL_MORTALITY...
suppressMessages(library(RTMB))
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
data_folder <- arguments[2]
source(arguments[3])

# nlminb takes only a box, so the element that closes the sum goes unbounded. It is put where the data
# determine the deviation best, and so seldom reach the bound.
summing_to_zero <- function(others, place) {
  "[<-" <- ADoverload("[<-")
  all <- numeric(length(others) + 1)
  all[-place] <- others
  all[place] <- -sum(others)
  all
}

# Only the numbers at age need a loop. All else is whole arrays, which RTMB tapes fastest.
objective <- function(parameters) {
  getAll(data, parameters, warn = FALSE)
  years <- length(landings)
  ages <- length(january_weight)
  survival <- exp(-M)
  to_october <- exp(-M * 9.5 / 12)
  tau <- exp(log_tau)
  delta <- summing_to_zero(initial_deviations, 1)
  eps <- c(summing_to_zero(recruit_deviations, 29) - 0.7^2 / 2, 0, 0)
  selectivity <- c(1 / (1 + exp(-log(19) * (1:4 - a50) / spread)), 1, oldest_selectivity)

  per_recruit <- survival^(0:(ages - 1))
  per_recruit[ages] <- per_recruit[ages] / (1 - survival)
  spawners_per_recruit <- sum(october_weight[years, ] * maturity[1, ] * per_recruit) * to_october
  virgin_recruits <- exp(log_virgin_biomass) / sum(january_weight * per_recruit)
  alpha <- exp(1) / (tau * spawners_per_recruit)
  beta <- (1 - log_tau) / (virgin_recruits * spawners_per_recruit)

  surviving <- exp(-M - exp(log_f) %*% t(selectivity))
  caught_share <- (survival - surviving) / gamma
  mass_per_fish <- october_weight * (to_october - gone_by_october * caught_share)
  spawning_per_fish <- maturity * mass_per_fish

  stock <- numeric(ages)
  stock[1] <- exp(log_first_recruits)
  for (a in 2:ages) stock[a] <- (stock[a - 1] * survival - first_catch[a - 1] * gamma[1]) * exp(delta[a - 1])
  numbers <- matrix(0, years, ages)
  for (y in 1:years) {
    numbers[y, ] <- stock
    spawners <- sum(stock * spawning_per_fish[y, ])
    survivors <- stock * surviving[y, ]
    stock <- c(alpha * spawners * exp(eps[y] - beta * spawners), survivors[1:4], survivors[5] + survivors[6])
  }

  caught <- numbers * caught_share
  biomass <- rowSums(numbers * mass_per_fish)
  ssb <- rowSums(numbers * spawning_per_fish)
  yield <- rowSums(caught * catch_weight)
  ADREPORT(biomass)
  ADREPORT(ssb)
  sum((landings / yield - 1)^2) / (2 * 0.592^2) +
    sum(sample_size * (p_log_p + log(rowSums(caught)) - rowSums(proportions * log(caught)))) +
    sum((log_acoustic - log(biomass[acoustic_year + 1]))^2) / (2 * log(1 + 0.469^2)) +
    sum((log_egg - log(ssb[egg_year + 1]))^2) / (2 * log(1 + 0.460^2)) +
    (tau - 0.77)^2 / (2 * 0.1^2)
}

assess <- function() {
  model <- MakeADFun(objective, start, silent = TRUE)
  best <- minimise(model)
  list(model = model, best = best, errors = sdreport(model, best$par))
}
say_answer <- function(found) {
  say("objective", found$best$objective)
  say("last_ssb_se", tail(found$errors$sd, 1))
}

mortalities <- as.numeric(arguments[-(1:3)])
data <- with_natural_mortality(data, mortalities[1])
found <- assess()

if (task == "fit") say_answer(found)

if (task == "edits") {
  seconds <- c()
  for (edited in mortalities[-1]) {
    began <- now()
    data <- with_natural_mortality(data, edited)
    found <- assess()
    seconds <- c(seconds, now() - began)
  }
  say("seconds", median(seconds))
  say_answer(found)
}

if (task == "calls") say("gradient", seconds_per_call(found$model$gr, found$best$par))
