# TMB's side of benchmarks/against_tmb.py. Each task prints "= name value" lines.
#   Rscript anchoita.R compile|fit|calls|refits BUILD_FOLDER DATA_FOLDER COMMON_FILE
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
setwd(arguments[2])

if (task == "compile") {
  # R's default flags add -g, which only slows the compile.
  compile("anchoita.cpp", flags = "-O2", framework = "TMBad", safebounds = FALSE)
  quit()
}

data_folder <- arguments[3]
source(arguments[4])

dyn.load(dynlib("anchoita"))
model <- MakeADFun(data, start, DLL = "anchoita", silent = TRUE)
best <- minimise(model)

if (task == "fit") {
  errors <- sdreport(model, best$par)
  say("objective", best$objective)
  say("last_ssb_se", tail(errors$sd, 1))
}

if (task == "calls") {
  say("value", seconds_per_call(model$fn, best$par))
  say("gradient", seconds_per_call(model$gr, best$par))
}

if (task == "refits") {
  replicates <- unname(as.matrix(read.csv("replicates.csv", header = FALSE)))
  part <- rep(1:4, c(34, 34 * 6, nrow(acoustic), nrow(egg)))
  began <- now()
  # Scaling by the Hessian's diagonal is what nlminb can use of the first fit's curvature.
  scale <- sqrt(diag(optimHess(best$par, model$fn, model$gr)))
  results <- t(apply(replicates, 1, function(row) {
    new <- observed(row[part == 1], matrix(row[part == 2], 34, byrow = TRUE), row[part == 3], row[part == 4])
    model$env$data[names(new)] <- new
    refit <- minimise(model, best$par, scale)
    within <- abs(sum(refit$par[7:10])) <= 1 && abs(sum(refit$par[45:75])) <= 1.792
    c(refit$objective, refit$convergence == 0, within, refit$iterations)
  }))
  say("seconds", now() - began)
  write.table(results, "refits.csv", sep = ",", row.names = FALSE, col.names = FALSE)
}
