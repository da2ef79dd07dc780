# Seconds for glmmTMB's one-class fit with a random intercept.
#
#     Rscript benchmarks/glmmtmb.R FILE REPEATS
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(glmmTMB))
data <- read.csv(arguments[1])
for (again in seq_len(as.integer(arguments[2]))) {
  cat(system.time(glmmTMB(count ~ time + (1 | id), data, family = nbinom1))[["elapsed"]], "\n")
}
