# Run in this folder, `Rscript fit.R` writes figures.csv from pipes.csv, a simulated town.
library(mgcv)
pipes <- read.csv("pipes.csv", stringsAsFactors = TRUE)
eras <- model.matrix(~ factor(era) - 1, pipes)
walk <- crossprod(diff(diag(ncol(eras)))) + 1
fit <- gam(
  breaks ~ size + eras + s(zone, bs = "re") + s(contract, bs = "re") + offset(log(years)),
  family = nb(), data = pipes, paraPen = list(eras = list(walk)), method = "REML"
)
smooths <- sapply(fit$smooth, function(each) each$S.scale)
write.csv(
  rbind(
    data.frame(name = names(coef(fit)), value = coef(fit), error = sqrt(diag(fit$Vp))),
    data.frame(name = paste("spread", 1:3), value = sqrt(c(1, smooths) / fit$sp), error = NA),
    data.frame(name = "shape", value = fit$family$getTheta(TRUE), error = NA)
  ) |> transform(value = round(value, 5), error = round(error, 5)),
  "figures.csv", row.names = FALSE, na = "", quote = FALSE
)
