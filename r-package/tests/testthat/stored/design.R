# The design of the stored checkpoints, which identify it by its code: change nothing here.
own_study <- function(...) {
  height <- 3
  bump <- function(m) list(x = rnorm(m) + height * (seq_len(m) <= 50), truth = seq_len(m) <= 50)
  above <- function(cut) function(x, alpha) x > cut
  fixed <- list(model = plis::model_hmm(a11 = 0.7), null = function(q) pt(q, 50))
  plis::plis_study(bump, list(m = 200), list(own = above(2), fixed = fixed), 4, seed = 1, ...)
}
