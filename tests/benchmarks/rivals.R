# irace with capping on a runtime table, for rivals.py: TABLE CAP BUDGET SEED DEFAULTS.
# Prints the answer's column, from 0, and the CPU time used.

suppressPackageStartupMessages(library(irace))
args <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(args[1], check.names = FALSE, colClasses = "character")[, -1]
names(cells) <- sub("^'", "", names(cells))
# In milliseconds, since irace wants a whole number as its highest bound.
times <- 1000 * suppressWarnings(matrix(as.numeric(as.matrix(cells)), nrow(cells)))
times[is.na(times)] <- Inf
cap <- 1000 * as.numeric(args[2])

words <- do.call(rbind, strsplit(names(cells), " "))
values <- sub(".*=", "", words)
colnames(values) <- paste0("p", seq_len(ncol(values)))
keys <- apply(values, 1, paste, collapse = " ")
column_of <- function(configuration) {
  match(paste(unlist(configuration[colnames(values)]), collapse = " "), keys)
}
domains <- apply(values, 2, function(column) paste0('"', unique(column), '"', collapse = ","))
parameters <- readParameters(text = paste0(colnames(values), ' "" c (', domains, ")", collapse = "\n"))

paid <- matrix(0, nrow(times), ncol(times))
replay <- function(experiment, scenario) {
  row <- as.integer(experiment$instance)
  column <- column_of(experiment$configuration)
  time <- min(times[row, column], experiment$bound, cap)
  paid[row, column] <<- max(paid[row, column], time)
  list(cost = time, time = time)
}

defaults <- values[match(args[5], names(cells)), , drop = FALSE]
elites <- irace(
  scenario = list(
    targetRunner = replay, instances = seq_len(nrow(times)), deterministic = TRUE,
    maxTime = 1000 * as.numeric(args[3]), seed = as.integer(args[4]),
    capping = TRUE, boundMax = ceiling(cap), boundDigits = 1,
    initConfigurations = as.data.frame(defaults), logFile = "", quiet = TRUE
  ),
  parameters = parameters
)
cat(column_of(elites[1, ]) - 1, sum(paid) / 1000, "\n")
