# Rscript made-up.R writes made-up.rda, whose values are invented.
visits <- data.frame(
  id = c("007", "007", "7", NA),
  row = 1:4,
  count = c(0L, NA, 3L, 99L),
  place = factor(c("Zürich", "Łódź", NA, "Zürich"), c("Zürich", "Łódź")),
  wave = ordered(c("pre", "post", "pre", "post"), c("pre", "post")),
  day = as.Date(c("2020-01-31", NA, "1959-12-31", "2020-02-29")),
  moment = as.POSIXct("2020-07-01 00:30", tz = "Europe/Zurich"),
  stay = as.difftime(c(36, 12, NA, 0), units = "hours"),
  smoker = c(TRUE, FALSE, NA, TRUE)
)
visits$sex <- structure(c(1, 1, 2, 9), label = "Sex", labels = c(Male = 1, Female = 2), na_values = 9)
visits$notes <- list(1, 2:3, "a", NULL)
sites <- data.frame(site = 1:2)
model <- function(x) x + 1
save(sites, model, visits, file = "made-up.rda", compress = "xz")
