test_that("handlers outside are reached by conditions from the user's functions", {
  usual <- plis(chain$x, seed = 1)$rejected
  own <- function(class) structure(list(message = "mine", extra = 1), class = c(class, "condition"))
  signals <- list(
    function() warning(own(c("own", "warning"))), function() message(own(c("own", "message"))),
    function() stop(own(c("own", "error"))), function() signalCondition(own("own"))
  )
  for (signal in signals) {
    null <- function(q) {
      signal()
      pnorm(q)
    }
    expect_identical(tryCatch(plis(chain$x, null = null, seed = 1), own = function(c) c$extra), 1)
    expect_identical(plis(chain$x, seed = 1)$rejected, usual)
  }
})

test_that("a handler that muffles sees each message once, and the study goes on", {
  chatty <- function(x, alpha) {
    message("here")
    x > 3
  }
  study <- function() plis_study("hmm", list(m = 50), chatty, reps = 3, seed = 1)
  expect_identical(capture_messages(table <- study()), rep("here\n", 3))
  expect_identical(table$failures, 0L)
})
