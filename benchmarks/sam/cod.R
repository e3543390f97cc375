# Times SAM on North Sea cod. Arguments: the folder of Lowestoft files, model.cfg, the number of gradients, their spread.
suppressMessages(library(stockassessment))
arguments <- commandArgs(trailingOnly = TRUE)
table_of <- function(name) read.ices(file.path(arguments[1], paste0(name, ".dat")))
seconds_of <- function(work) sum(system.time(work)[1:2])

data <- setup.sam.data(
  surveys = table_of("survey"), residual.fleet = table_of("cn"), prop.mature = table_of("mo"),
  stock.mean.weight = table_of("sw"), catch.mean.weight = table_of("cw"), dis.mean.weight = table_of("dw"),
  land.mean.weight = table_of("lw"), prop.f = table_of("pf"), prop.m = table_of("pm"),
  natural.mortality = table_of("nm"), land.frac = table_of("lf")
)
configuration <- loadConf(data, arguments[2], patch = TRUE)
start <- defpar(data, configuration)
fit_seconds <- seconds_of(fit <- sam.fit(data, configuration, start, silent = TRUE))

set.seed(1)
count <- as.integer(arguments[3])
points <- replicate(count, fit$opt$par + rnorm(length(fit$opt$par), sd = as.numeric(arguments[4])), simplify = FALSE)
quickest_pass <- function(work) min(replicate(3, seconds_of(for (point in points) work(point)))) / count
gradient_seconds <- quickest_pass(fit$obj$gr)
both_seconds <- quickest_pass(function(point) c(fit$obj$fn(point), fit$obj$gr(point)))

log_ssb_se <- fit$sdrep$sd[names(fit$sdrep$value) == "logssb"]
figures <- c(
  fit = fit_seconds, gradient = gradient_seconds, value_and_gradient = both_seconds,
  objective = fit$opt$objective, last_ssb_se = tail(log_ssb_se, 1)
)
cat(sprintf("= %s %.12g\n", names(figures), figures), sep = "")
