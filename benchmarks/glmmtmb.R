# Seconds for a one-class mixed model: glmmTMB's with a random intercept ("levels", the default) or
# with a slope too ("slopes"), or lme4's of whether the count is above zero ("binary").
#
#     Rscript benchmarks/glmmtmb.R FILE REPEATS [MODEL] [elapsed|user.self]
arguments <- commandArgs(trailingOnly = TRUE)
model <- if (is.na(arguments[3])) "levels" else arguments[3]
clock <- if (is.na(arguments[4])) "elapsed" else arguments[4]
suppressMessages({ library(glmmTMB); library(lme4) })
data <- read.csv(arguments[1])
fit <- switch(model,
  levels = function() glmmTMB(count ~ time + (1 | id), data, family = nbinom1),
  slopes = function() glmmTMB(count ~ time + (1 + time | id), data, family = nbinom1),
  binary = function() glmer(I(count > 0) ~ time + (1 | id), data, binomial, nAGQ = 25)
)
for (again in seq_len(as.integer(arguments[2]))) cat(system.time(fit())[[clock]], "\n")
