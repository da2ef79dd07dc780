# Seconds for single starts of flexmix's four-class Poisson mixture, one line a seed.
# Usage: Rscript flexmix.R FILE SEEDS linear|paper elapsed|user.self
suppressMessages({ library(flexmix); library(splines) })
arguments <- commandArgs(trailingOnly = TRUE)
panel <- read.csv(arguments[1])
panel$both <- panel$time %in% 4:5
panel$late <- panel$time >= 6
formula <- if (arguments[3] == "paper") count ~ bs(time) + both + late | id else count ~ time | id
for (seed in seq_len(as.integer(arguments[2]))) {
  set.seed(seed)
  took <- system.time(flexmix(formula, data = panel, k = 4, model = FLXMRglm(family = "poisson"),
                              control = list(iter.max = 1000, minprior = 0)))
  cat(took[[arguments[4]]], "\n")
}
