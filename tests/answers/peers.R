# Makes peers.csv: one-class fits by other packages.
#
#     Rscript tests/answers/peers.R > tests/answers/peers.csv
#
# glmer reports its log-likelihood less that of the saturated model when nAGQ > 1, so that is added
# back. lme4 and glmmTMB centre a level on the log scale, so their intercepts gain sigma^2 / 2.
suppressMessages({library(lme4); library(pscl); library(glmmTMB)})
epilepsy <- read.csv("sample_data/epilepsy.csv")
rand <- read.csv("sample_data/rand_hie.csv")

row <- function(model, package, ...) {
  values <- c(...)
  made <- paste(package, packageVersion(package))
  data.frame(model, made, term = names(values), value = signif(unname(values), 10))
}

levels <- glmer(count ~ time + (1 | id), epilepsy, poisson, nAGQ = 25)
sigma <- sqrt(VarCorr(levels)$id[1])
saturated <- sum(dpois(epilepsy$count, epilepsy$count, log = TRUE))
zip <- zeroinfl(count ~ time | 1, rand, reltol = 1e-14)
timed <- zeroinfl(count ~ time | time, rand, reltol = 1e-14)
zinb <- glmmTMB(count ~ time, rand, ziformula = ~1, family = nbinom1)
binary <- glmer(I(count > 4) ~ time + (1 | id), epilepsy, binomial, nAGQ = 25)

# With time from -1 to 1, the mean curve gains half of the effects' variance at each time.
epilepsy$s <- (epilepsy$time - 2.5) / 1.5
slopes <- glmmTMB(count ~ s + I(s^2) + (1 + s | id), epilepsy, family = poisson)
spread <- VarCorr(slopes)$cond$id
x <- cbind(1, c(-1, 0, 1))
means <- exp(cbind(x, x[, 2]^2) %*% fixef(slopes)$cond + rowSums((x %*% spread) * x) / 2)

write.csv(rbind(
  row("levels", "lme4", loglik = c(logLik(levels)) + saturated, sigma = sigma,
      intercept = fixef(levels)[[1]] + sigma^2 / 2, time = fixef(levels)[[2]]),
  row("zip", "pscl", loglik = c(logLik(zip)), intercept = coef(zip)[[1]], time = coef(zip)[[2]],
      quiet = plogis(coef(zip)[[3]])),
  row("zip over time", "pscl", loglik = c(logLik(timed)), intercept = coef(timed)[[1]],
      time = coef(timed)[[2]], "quiet:intercept" = coef(timed)[[3]], "quiet:time" = coef(timed)[[4]]),
  row("zinb", "glmmTMB", loglik = c(logLik(zinb)), intercept = fixef(zinb)$cond[[1]],
      time = fixef(zinb)$cond[[2]], phi = 1 + sigma(zinb), quiet = plogis(fixef(zinb)$zi[[1]])),
  row("binary", "lme4", loglik = c(logLik(binary)), intercept = fixef(binary)[[1]],
      time = fixef(binary)[[2]], sigma = sqrt(VarCorr(binary)$id[1])),
  row("slopes", "glmmTMB", loglik = c(logLik(slopes)), sigma = sqrt(spread[1, 1]),
      tau = sqrt(spread[2, 2]), rho = cov2cor(spread)[1, 2],
      first = means[1], middle = means[2], last = means[3])
), row.names = FALSE, quote = FALSE)
